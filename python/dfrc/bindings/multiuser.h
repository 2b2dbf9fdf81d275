// SPDX-License-Identifier: GPL-3.0-or-later
// The multi-user design's kernels on NumPy arrays; design/multiuser/plain.py says what each does.
#pragma once

#include "kernels/multiuser/wmmse.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>

namespace gr::dfrc::multiuser
{

namespace py = pybind11;

template <class T>
using array_of = py::array_t<T, py::array::c_style | py::array::forcecast>;

inline downlink downlink_of(const array_of<cdouble>& H, const array_of<cdouble>& F, int n_users)
{
    if (H.ndim() != 3 || F.ndim() != 3 || !H.size() || !F.size() || n_users < 1 ||
        H.shape(0) != F.shape(0) || H.shape(2) != F.shape(1) || H.shape(1) % n_users ||
        F.shape(2) % n_users)
        throw py::value_error("the channels, the precoders and the number of users do not fit");
    return {H.data(),
            F.data(),
            int(H.shape(0)),
            n_users,
            int(H.shape(1)) / n_users,
            int(H.shape(2)),
            int(F.shape(2)) / n_users};
}

inline void bind(py::module_& m)
{
    m.def("user_rates", [](const array_of<cdouble>& H, const array_of<cdouble>& F, int n_users) {
        const downlink link = downlink_of(H, F, n_users);
        array_of<double> rates({link.n_subcarriers, n_users});
        user_rates(link, rates.mutable_data());
        return rates;
    });
    m.def("wmmse_directions", [](const array_of<cdouble>& H, const array_of<cdouble>& F,
                                 const array_of<double>& weights, const array_of<cdouble>& price,
                                 const array_of<cdouble>& forms) {
        const downlink link = downlink_of(H, F, weights.size());
        if (price.size() != link.n_tx * link.n_tx || forms.size() % price.size())
            throw py::value_error("the price and the forms must be [tx, tx]");
        const int n_forms = forms.size() / price.size();
        array_of<cdouble> directions(
            {1 + n_forms, link.n_subcarriers, link.n_tx, link.n_users * link.n_streams});
        array_of<double> gram({1 + n_forms, 1 + n_forms});
        wmmse_directions(link, {weights.data(), price.data(), forms.data(), n_forms},
                         directions.mutable_data(), gram.mutable_data());
        return py::make_tuple(directions, gram);
    });
    m.def("lmmse_sinr", [](const array_of<cdouble>& effective) {
        if (effective.ndim() != 3 || !effective.size())
            throw py::value_error("expected a non-empty stack of matrices");
        array_of<double> sinr({effective.shape(0), effective.shape(2)});
        lmmse_sinr(effective.data(), effective.shape(0), effective.shape(1), effective.shape(2),
                   sinr.mutable_data());
        return sinr;
    });
}

} // namespace gr::dfrc::multiuser

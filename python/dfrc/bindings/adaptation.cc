// SPDX-License-Identifier: GPL-3.0-or-later
// The design loop's kernels on NumPy arrays; adaptation/plain.py says what each one does.
#include "kernels/adaptation/eigenmodes.h"
#include "kernels/adaptation/loading.h"
#include "kernels/adaptation/prediction.h"
#include "stacks.h"

#include <numeric>

namespace
{

namespace adaptation = gr::dfrc::adaptation;
using index_array = py::array_t<int64_t, py::array::c_style | py::array::forcecast>;
using byte_array = py::array_t<uint8_t, py::array::c_style | py::array::forcecast>;

complex_array append_turned(const complex_array& earlier, const complex_array& later,
                            const index_array& subcarriers)
{
    const int64_t* index = subcarriers.data();
    const int n = subcarriers.size();
    require(earlier.ndim() == 4 && earlier.size() && earlier.shape(1) == n &&
                later.size() * earlier.shape(0) == earlier.size() &&
                std::is_sorted(index, index + n) && index[0] >= -n && index[n - 1] <= n,
            "append_turned: the shapes do not fit");
    complex_array out({earlier.shape(0) + 1, earlier.shape(1), earlier.shape(2), earlier.shape(3)});
    adaptation::turn_to(earlier.data(), earlier.shape(0), later.data(), index, n, later.size() / n,
                        out.mutable_data());
    std::copy_n(later.data(), later.size(), out.mutable_data() + earlier.size());
    return out;
}

py::tuple predict(const complex_array& reports, const real_array& lags, double error_var,
                  const py::tuple& family)
{
    const real_array vectors(family[0]), inverse(family[1]), determinant(family[2]),
        models(family[3]), ratios(family[4]);
    const int n = lags.size(), n_models = models.size() / 3, n_ratios = ratios.size();
    require(reports.ndim() == 4 && reports.size() && reports.shape(0) == n && inverse.size() &&
                inverse.size() == n_models * n * n_ratios && vectors.size() == n * n * n_models &&
                determinant.size() == n_models * n_ratios,
            "predict: the shapes do not fit");
    const output out(reports.shape(1), reports.shape(2), reports.shape(3));
    const double variance = adaptation::predict(
        gr::dfrc::parts(reports.data()), 2 * out.array.size(), lags.data(),
        {n, n_models, n_ratios, vectors.data(), inverse.data(), determinant.data(), models.data(),
         ratios.data(), family[5].cast<double>(), family[6].cast<double>()},
        error_var, gr::dfrc::parts(out.view.data));
    return py::make_tuple(out.array, variance);
}

real_array mean_losses(const real_array& sinr, const real_array& table, double first_db,
                       double step_db)
{
    require(sinr.ndim() == 3 && sinr.size() && table.ndim() == 2 && table.size(),
            "mean_losses: the shapes do not fit");
    real_array out({sinr.shape(1), sinr.shape(2), table.shape(1)});
    adaptation::mean_losses(
        sinr.data(), sinr.shape(0), sinr.size() / sinr.shape(0),
        {table.data(), int(table.shape(0)), int(table.shape(1)), first_db, step_db},
        out.mutable_data());
    return out;
}

py::tuple load_bits(const real_array& losses, const index_array& group_sizes,
                    const byte_array& modulations, const real_array& limits,
                    const index_array& rates, double most_loss, double backoff)
{
    const int64_t* sizes = group_sizes.data();
    const py::ssize_t n_groups = group_sizes.size();
    require(losses.ndim() == 3 && losses.shape(2) == modulations.size() && n_groups &&
                *std::min_element(sizes, sizes + n_groups) > 0 &&
                std::accumulate(sizes, sizes + n_groups, int64_t{0}) == losses.shape(0) &&
                rates.size() == limits.size() + 1,
            "load_bits: the shapes do not fit");
    byte_array bits({n_groups, losses.shape(1)});
    const auto [rate, coded_bits, mean_loss] =
        adaptation::load_bits({losses.data(), int(losses.shape(1)), int(losses.shape(2)),
                               int(n_groups), int(limits.size()), sizes, modulations.data(),
                               limits.data(), rates.data(), most_loss, backoff},
                              bits.mutable_data());
    return py::make_tuple(bits, rate, coded_bits, mean_loss);
}

complex_array to_eigenmodes(const complex_array& received, const complex_array& precoder,
                            double scatter)
{
    const stack heard = view(received), f = view(precoder);
    require(heard.count == f.count && heard.cols == f.cols, "to_eigenmodes: the shapes do not fit");
    const output out(f.count, f.rows, f.cols);
    run(entries(f), [&] { adaptation::to_eigenmodes(heard, f, scatter, out.view); });
    return out.array;
}

} // namespace

PYBIND11_MODULE(adaptation, m)
{
    m.def("append_turned", &append_turned);
    m.def("load_bits", &load_bits);
    m.def("mean_losses", &mean_losses);
    m.def("predict", &predict);
    m.def("to_eigenmodes", &to_eigenmodes);
}

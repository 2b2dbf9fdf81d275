// SPDX-License-Identifier: GPL-3.0-or-later
// The radar's kernels on a cube, [time, tone, rx, tx].
#pragma once

#include "kernels/radar/cube_points.h"
#include "kernels/radar/spectrum.h"
#include "stacks.h"

#include <pybind11/stl.h>

namespace gr::dfrc::cube_bindings
{

using namespace radar;

template <class T>
using array_of = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class T>
std::vector<T> vector_of(const array_of<T>& values)
{
    return {values.data(), values.data() + values.size()};
}

inline py::tuple transform(const array_of<cfloat>& cube, const array_of<float>& window,
                           const band_slots& slots, int n_speeds, int n_ranges)
{
    require(cube.ndim() == 4 && cube.size() && window.size() == cube.shape(0) &&
                n_speeds >= window.size() && size_t(n_ranges) >= slots.terms.size(),
            "transform: the shapes do not fit");
    const int n_tones = cube.shape(1), n_rx = cube.shape(2), n_tx = cube.shape(3);
    for (const auto& terms : slots.terms)
        for (const auto& term : terms)
            require(0 <= term.first && term.first < n_tones, "transform: no such tone");
    array_of<cfloat> cells({n_speeds, n_ranges, n_rx, n_tx});
    array_of<float> power({n_speeds, n_ranges});
    const spectrum_shape shape{int(window.size()), n_tones, n_rx * n_tx, n_speeds, n_ranges};
    run(cube.size(), [&, out = cells.mutable_data(), mean = power.mutable_data()] {
        transform_cube(cube.data(), shape, window.data(), slots, out, mean);
    });
    return py::make_tuple(cells, power);
}

/// The kernel, with the shape of its cube.
struct fitted_cube : cube_points {
    fitted_cube(const array_of<cfloat>& cube, cube_axes axes)
        : cube_points(cube.data(), std::move(axes)), shape(cube.shape(), cube.shape() + 4)
    {
    }

    std::vector<py::ssize_t> shape;
};

inline fitted_cube make_points(const array_of<cfloat>& cube, const real_array& time_s,
                               const real_array& used, const real_array& by_range,
                               const real_array& by_speed, const real_array& rx_phase,
                               const real_array& tx_phase, const real_array& late,
                               const array_of<cfloat>& sounding, const array_of<cfloat>& inverse,
                               const real_array& shapes)
{
    const py::ssize_t n_tones = by_range.size(), n_tx = tx_phase.size();
    require(cube.ndim() == 4 && cube.size() && cube.shape(0) == time_s.size() &&
                cube.shape(1) == n_tones && cube.shape(2) == rx_phase.size() &&
                cube.shape(3) == n_tx && used.size() == time_s.size() &&
                by_speed.size() == n_tones && shapes.size() % n_tones == 0 &&
                inverse.size() == sounding.size() &&
                (sounding.size() ? sounding.size() == n_tones * late.size() * n_tx
                                 : late.size() == n_tx),
            "CubePoints: the shapes do not fit");
    still_shapes each;
    for (const double* row = shapes.data(); row < shapes.data() + shapes.size(); row += n_tones)
        each.emplace_back(row, row + n_tones);
    return {cube,
            {vector_of(time_s), vector_of(used), vector_of(by_range), vector_of(by_speed),
             vector_of(rx_phase), vector_of(tx_phase), vector_of(late), vector_of(sounding),
             vector_of(inverse), each}};
}

inline py::tuple subtract(fitted_cube& self, const std::vector<point>& places,
                          const complex_array& amplitudes)
{
    require(size_t(amplitudes.size()) == places.size(), "subtract: the shapes do not fit");
    const auto [gram, matched, energy] = self.subtract(places, vector_of(amplitudes));
    const py::ssize_t n = matched.size();
    return py::make_tuple(complex_array({n, n}, gram.data()), complex_array(n, matched.data()),
                          energy);
}

inline py::tuple read(const fitted_cube& self)
{
    array_of<cfloat> rest(self.shape), still({self.shape[1], self.shape[2], self.shape[3]});
    self.read(rest.mutable_data(), still.mutable_data());
    return py::make_tuple(rest, still);
}

inline void bind(py::module& m)
{
    py::class_<band_slots>(m, "BandSlots").def(py::init<decltype(band_slots::terms)>());
    m.def("transform", &transform);
    py::class_<fitted_cube>(m, "CubePoints")
        .def(py::init(&make_points))
        .def("subtract", &subtract)
        .def("read", &read);
}

} // namespace gr::dfrc::cube_bindings

// SPDX-License-Identifier: GPL-3.0-or-later
// The interior-point method, for the optimal design's dual or for a function written in Python.
#pragma once

#include "kernels/design/dual_function.h"
#include "stacks.h"

namespace
{

design::numbers to_numbers(const real_array& array, size_t n)
{
    require(size_t(array.size()) == n, "an array's size does not fit the number of variables");
    return {array.data(), array.data() + n};
}

real_array to_array(const design::numbers& values)
{
    return real_array(values.size(), values.data());
}

/// The dual with the arrays that it reads.
struct held_dual {
    py::tuple arrays;
    design::dual_function function;
};

held_dual make_dual(const complex_array& gram, const complex_array& heard, double snr,
                    const complex_array& prices, const complex_array& changes,
                    const real_array& mixing, const real_array& budget)
{
    const design::dual_function f{view(gram),    view(heard),   snr,          view(prices),
                                  view(changes), mixing.data(), budget.data()};
    const size_t n = f.heard.rows, q = f.heard.cols, n_variables = budget.size();
    require(f.gram.count == f.heard.count && has_shape(f.gram, f.gram.count, n, n) &&
                f.prices.count == n_variables && has_shape(f.prices, n_variables, q, q) &&
                has_shape(f.changes, f.changes.count, q, q) &&
                size_t(mixing.size()) == f.changes.count * n_variables,
            "dual_function: the shapes do not fit");
    return {py::make_tuple(gram, heard, prices, changes, mixing, budget), f};
}

py::tuple call_dual(const held_dual& dual, const real_array& x)
{
    const size_t n = dual.function.prices.count;
    const design::terms f = dual.function(to_numbers(x, n));
    return py::make_tuple(f.value, to_array(f.gradient), real_array({n, n}, f.hessian.data()));
}

py::tuple to_tuple(const design::dual_point& point)
{
    py::list multipliers;
    for (const design::matrices& Z : point.multipliers)
        multipliers.append(complex_array({Z.count, Z.rows, Z.cols}, Z.cells.data()));
    return py::make_tuple(to_array(point.x), multipliers);
}

/// Each of `cones` is a tuple of its first variable, its basis and its multipliers.
py::tuple minimize(const py::object& function, const py::list& cones, const real_array& x,
                   double gap, double tolerance, size_t max_steps)
{
    const size_t n = x.size();
    design::dual_point start{to_numbers(x, n), {}};
    std::vector<complex_array> bases;
    std::vector<design::cone> shapes;
    for (const py::handle each : cones) {
        const auto [first, basis, Z] =
            each.cast<std::tuple<size_t, complex_array, complex_array>>();
        const design::cone shape{first, view(Z).count, view(basis)};
        const size_t size = shape.basis.rows;
        require(first <= n && shape.count * shape.basis.count <= n - first &&
                    shape.basis.cols == size && has_shape(view(Z), shape.count, size, size),
                "minimize: the shapes do not fit");
        bases.push_back(basis);
        shapes.push_back(shape);
        start.multipliers.emplace_back(view(Z));
    }
    require(!shapes.empty(), "minimize: there must be a cone");

    size_t size = 0; // a function in Python needs the GIL
    design::smooth_function smooth = [&](const design::numbers& at) {
        const py::tuple f = function(to_array(at));
        return design::terms{f[0].cast<double>(), to_numbers(f[1].cast<real_array>(), n),
                             to_numbers(f[2].cast<real_array>(), n * n)};
    };
    if (py::isinstance<held_dual>(function)) {
        const design::dual_function& dual = function.cast<const held_dual&>().function;
        require(dual.prices.count == n, "minimize: the dual has another number of variables");
        size = entries(dual.gram) + entries(dual.heard) + n * n;
        smooth = dual;
    }
    design::minimum found;
    run(size, [&] { found = design::minimize(smooth, shapes, start, gap, tolerance, max_steps); });
    return py::make_tuple(to_tuple(found.point), to_array(found.values), to_tuple(found.restart),
                          found.converged);
}

void bind_interior(py::module& m)
{
    py::class_<held_dual>(m, "dual_function").def(py::init(&make_dual)).def("__call__", &call_dual);
    m.def("minimize", &minimize);
}

} // namespace

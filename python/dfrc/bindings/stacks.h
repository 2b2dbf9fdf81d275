// SPDX-License-Identifier: GPL-3.0-or-later
// NumPy arrays as the stacks of matrices that the design's kernels take.
#pragma once

#include "kernels/design/stack.h"

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <optional>

namespace py = pybind11;

namespace
{

namespace design = gr::dfrc::design;
using design::stack;
using gr::dfrc::cdouble;

using complex_array = py::array_t<cdouble, py::array::c_style | py::array::forcecast>;
using real_array = py::array_t<double, py::array::c_style | py::array::forcecast>;

// Winning the GIL back from a busy thread takes milliseconds, so small jobs keep it.
inline constexpr size_t entries_worth_releasing = 1 << 14;

inline void require(bool fits, const char* message)
{
    if (!fits)
        throw py::value_error(message);
}

inline stack view(const complex_array& array)
{
    const auto axes = array.ndim();
    require((axes == 2 || axes == 3) && array.size() > 0, "expected a non-empty stack of matrices");
    return {array.data(), axes == 2 ? 1 : size_t(array.shape(0)), size_t(array.shape(axes - 2)),
            size_t(array.shape(axes - 1))};
}

inline size_t entries(stack a) { return a.count * a.rows * a.cols; }

inline bool has_shape(stack a, size_t count, size_t rows, size_t cols)
{
    return (a.count == count || a.count == 1) && a.rows == rows && a.cols == cols;
}

template <class Work>
void run(size_t size, Work work)
{
    std::optional<py::gil_scoped_release> released;
    if (size >= entries_worth_releasing)
        released.emplace();
    work();
}

/// A new array, and the view through which a kernel fills it.
struct output {
    complex_array array;
    design::output_stack view;

    output(size_t count, size_t rows, size_t cols)
        : array({count, rows, cols}), view{array.mutable_data(), count, rows, cols}
    {
    }
};

} // namespace

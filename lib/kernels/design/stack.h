// SPDX-License-Identifier: GPL-3.0-or-later
// A view of one small matrix for each subcarrier.
#pragma once

#include <complex>
#include <cstddef>

namespace gr::dfrc::design
{

using complex = std::complex<double>;

/// `count` row-major matrices, back to back.
template <class T>
struct stack_of {
    T* data;
    size_t count, rows, cols;

    /// Matrix `k`. A stack of one serves every subcarrier.
    T* operator[](size_t k) const { return count == 1 ? data : data + k * rows * cols; }
};

using stack = stack_of<const complex>;
using output_stack = stack_of<complex>;

} // namespace gr::dfrc::design

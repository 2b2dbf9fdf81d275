// SPDX-License-Identifier: GPL-3.0-or-later
// One small matrix for each subcarrier.
#pragma once

#include "kernels/support/types.h"

namespace gr::dfrc::design
{

/// A view of `count` row-major matrices, back to back.
template <class T>
struct stack_of {
    T* data;
    size_t count, rows, cols;

    /// Matrix `k`. A stack of one serves every subcarrier.
    T* operator[](size_t k) const { return count == 1 ? data : data + k * rows * cols; }

    stack_of only(size_t k) const { return {(*this)[k], 1, rows, cols}; }
};

using stack = stack_of<const cdouble>;
using output_stack = stack_of<cdouble>;

/// A stack that owns its cells.
struct matrices {
    size_t count, rows, cols;
    std::vector<cdouble> cells;

    matrices(size_t n = 0, size_t height = 0, size_t width = 0)
        : count(n), rows(height), cols(width), cells(n * height * width)
    {
    }

    explicit matrices(stack from)
        : count(from.count), rows(from.rows), cols(from.cols),
          cells(from.data, from.data + count * rows * cols)
    {
    }

    operator stack() const { return {cells.data(), count, rows, cols}; }
    output_stack out() { return {cells.data(), count, rows, cols}; }

    /// Calls change(cell, k, i, j) for row i and column j of each matrix k.
    template <class Change>
    void each(Change change)
    {
        cdouble* cell = cells.data();
        for (size_t k = 0; k < count; k++)
            for (size_t i = 0; i < rows; i++)
                for (size_t j = 0; j < cols; j++)
                    change(*cell++, k, i, j);
    }
};

} // namespace gr::dfrc::design

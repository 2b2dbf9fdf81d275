// SPDX-License-Identifier: GPL-3.0-or-later
// Two-dimensional storage for complex samples and the like.
#pragma once

#include <algorithm>
#include <complex>
#include <vector>

namespace gr::dfrc
{

using cfloat = std::complex<float>;

/// |z|², without the hypot that std::norm may take.
template <class T>
T abs2(std::complex<T> z)
{
    return z.real() * z.real() + z.imag() * z.imag();
}

/// Rows of equal length, stored one after another.
template <class T>
class rows
{
public:
    rows(int n_rows, int length) : d_length(length), d_cells(static_cast<size_t>(n_rows) * length)
    {
    }

    T* operator[](int row) { return d_cells.data() + row * d_length; }
    const T* operator[](int row) const { return d_cells.data() + row * d_length; }
    void clear() { std::fill(d_cells.begin(), d_cells.end(), T{}); }

private:
    size_t d_length;
    std::vector<T> d_cells;
};

} // namespace gr::dfrc

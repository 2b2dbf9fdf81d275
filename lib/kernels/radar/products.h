// SPDX-License-Identifier: GPL-3.0-or-later
// The matrix products in which the radar spends its time. Every length is a padded<float> one.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc::radar
{

/// Somebody else's rows: `count` of them, `stride` elements apart.
template <class T>
struct row_span {
    T* first;
    int count;
    ptrdiff_t stride;

    T* operator[](int row) const { return first + row * stride; }
};

using rows_in = row_span<const cfloat>;
using rows_out = row_span<cfloat>;

/// Whether a product replaces its output or is added to it.
enum class into { replace, add };

/// out[i][n] = Σ_j weights[i][j] · in[j][n]
DFRC_API void combine(const cfloat* weights, rows_in in, int length, rows_out out,
                      into mode = into::replace);

/// out[i][n] = in[i][n] · factor[n]
DFRC_API void modulate(rows_in in, const cfloat* factor, int length, rows_out out,
                       into mode = into::replace);

/// out[i] = Σ_n conj(a[n]) · b[i][n]
DFRC_API void project(const cfloat* a, rows_in b, int length, cdouble* out);

/// Stores `count` cells as `length` real parts and then as many imaginary ones, and returns their
/// energy. The upper half of them lies `gap` cells further on. It reads `length + gap` cells.
DFRC_API float split(const cfloat* cells, int count, int gap, int length, float* out);

/// The cells of consecutive OFDM symbols, [symbol][port], each row as `split` stores it.
struct symbol_run {
    const float* cells;
    int n_ports;
};

/// out[i][j][k] = Σ_n y[n][i][k] · conj(x[n][j][k]), over `n_symbols`. It is also added to `total`,
/// and to `lag` with each symbol weighted by its distance from the middle one, if they are given.
DFRC_API void cross_moments(symbol_run y, symbol_run x, int n_symbols, int length, cfloat* out,
                            cfloat* total = nullptr, cfloat* lag = nullptr);

} // namespace gr::dfrc::radar

// SPDX-License-Identifier: GPL-3.0-or-later
// The matrix products in which the radar spends its time. Every length is of whole tiles.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc::radar
{

/// The floats that a kernel takes at once, at most. Wider vectors would leave a fifth of the usual
/// 52 subcarriers' lanes empty.
inline constexpr int tile = 8;

constexpr int in_whole_tiles(int n) { return (n + tile - 1) / tile * tile; }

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
using reals_in = row_span<const float>;

/// out[i][n] = Σ_j weights[i][j] · in[j][n]
DFRC_API void combine(const cfloat* weights, rows_in in, int length, rows_out out);

/// out[i][n] = in[i][n] · factor[n]
DFRC_API void modulate(rows_in in, const cfloat* factor, int length, rows_out out);

/// out[i] = Σ_n (re[n] + j im[n]) · b[i][n]
DFRC_API void project(const float* re, const float* im, reals_in b, int length, cdouble* out);

/// Stores `count` cells times `gain` as `length` real parts and then as many imaginary ones, for
/// each pair of rows of `parts`, and returns their energy. The upper half of the cells lies `gap`
/// further on. It reads `length + gap` floats of each row.
DFRC_API float pack(reals_in parts, int count, int gap, float gain, int length, float* out);

/// The cells of consecutive OFDM symbols, [symbol][port], each as `pack` stores it.
struct symbol_run {
    const float* cells;
    int n_ports;
};

/// out[i][j][re, im][k] = Σ_n y[n][i][k] · conj(x[n][j][k]), over `n_symbols`.
DFRC_API void cross_moments(symbol_run y, symbol_run x, int n_symbols, int length, float* out);

/// The same of x with itself, which is Hermitian: for i ≥ j, out[i][j][k] is the real part, and for
/// i > j, out[j][i][k] the imaginary one. To `lag` it adds the sum with each symbol weighted by its
/// distance from the middle one.
DFRC_API void own_moments(symbol_run x, int n_symbols, int length, float* out, float* lag);

/// out[s][row][re, im][k] += ramp[k] · Σ_p weights[s][p] · in[p][row][k], for up to three sums s.
DFRC_API void add_turned(const cfloat* weights, int n_sums, reals_in in, int n_rows, int length,
                         const cfloat* ramp, float* out);

} // namespace gr::dfrc::radar

// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic on rows of complex samples.
#pragma once

#include "rows.h"

namespace gr::dfrc
{

inline constexpr double two_pi = 6.283185307179586;

/// out[i] = first · exp(j · step · i).
inline void phase_ramp(cfloat first, double step, int n, cfloat* out)
{
    // Doubling the filled part keeps the rounding error logarithmic in n, and vectorises.
    out[0] = first;
    std::complex<double> turn = std::polar(1.0, step);
    for (int filled = 1; filled < n; filled *= 2, turn *= turn) {
        const cfloat factor(turn);
        const int count = std::min(filled, n - filled);
#pragma omp simd
        for (int i = 0; i < count; i++)
            out[filled + i] = out[i] * factor;
    }
}

// GCC vectorises complex loops well only when they are written on the parts.
inline const float* parts(const cfloat* row) { return reinterpret_cast<const float*>(row); }
inline float* parts(cfloat* row) { return reinterpret_cast<float*>(row); }

/// Four complex samples, or eight floats, at any address. GCC and Clang lower it to what the
/// CPU has; it stays out of function signatures, whose ABI would depend on that.
using lanes = float __attribute__((vector_size(32), aligned(4), may_alias));
using lane_bits = int __attribute__((vector_size(32)));
inline constexpr int samples_per_lanes = 4;

/// out[i] = a[i] · b[i], or += with `add`.
template <bool add = false>
void multiply(const cfloat* a, const cfloat* b, int n, cfloat* out)
{
    const float *x = parts(a), *y = parts(b);
    float* z = parts(out);
#pragma omp simd
    for (int i = 0; i < 2 * n; i += 2) {
        const float re = x[i] * y[i] - x[i + 1] * y[i + 1], im = x[i] * y[i + 1] + x[i + 1] * y[i];
        z[i] = add ? z[i] + re : re;
        z[i + 1] = add ? z[i + 1] + im : im;
    }
}

/// out[i] += conj(a[i]) · b[i].
inline void correlate(const cfloat* a, const cfloat* b, int n, cfloat* out)
{
    const float *x = parts(a), *y = parts(b);
    float* z = parts(out);
#pragma omp simd
    for (int i = 0; i < 2 * n; i += 2) {
        z[i] += x[i] * y[i] + x[i + 1] * y[i + 1];
        z[i + 1] += x[i] * y[i + 1] - x[i + 1] * y[i];
    }
}

} // namespace gr::dfrc

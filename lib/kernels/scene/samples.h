// SPDX-License-Identifier: GPL-3.0-or-later
// Rows of samples and the loops that the scene's parts share. Call them inside simd::dispatch.
#pragma once

#include <cmath>
#include <complex>
#include <vector>

namespace gr::dfrc::air
{

using sample = std::complex<float>;
using row = std::vector<sample>;
using rows = std::vector<row>; ///< [antenna][sample]

/// exp(2 pi j turns) to 1e-6, in a form that vectorises. |turns| must be under 2^22.
inline sample phasor(float turns)
{
    const int nearest = static_cast<int>(turns + std::copysign(0.5f, turns));
    const float half = static_cast<float>(M_PI) * (turns - static_cast<float>(nearest));
    const float q = half * half;
    // Taylor series of half the angle, then the double-angle formulas.
    const float s =
        half *
        (1 + q * (-1.f / 6 + q * (1.f / 120 +
                                  q * (-1.f / 5040 + q * (1.f / 362880 + q * (-1.f / 39916800))))));
    const float c =
        1 + q * (-1.f / 2 + q * (1.f / 24 + q * (-1.f / 720 +
                                                 q * (1.f / 40320 + q * (-1.f / 3628800 +
                                                                         q * (1.f / 479001600))))));
    return {c * c - s * s, 2 * s * c};
}

/// The part of `turns` past the nearest whole turn, which a float holds without loss.
inline float wrapped(double turns) { return static_cast<float>(turns - std::rint(turns)); }

/// x[i] *= gain exp(2 pi j (start + step i))
inline void rotate(sample* x, int n, sample gain, double start, double step)
{
    const float first = wrapped(start), slope = wrapped(step);
    for (int i = 0; i < n; i++)
        x[i] *= gain * phasor(first + slope * static_cast<float>(i));
}

/// sum += weight x
inline void add_scaled(sample* __restrict sum, const sample* __restrict x, int n, sample weight)
{
    for (int i = 0; i < n; i++)
        sum[i] += weight * x[i];
}

} // namespace gr::dfrc::air

// SPDX-License-Identifier: GPL-3.0-or-later
// What the scene's parts share: streams of samples, and phases counted in turns.
#pragma once

#include "kernels/support/types.h"

#include <cmath>

namespace gr::dfrc::sim
{

using stream = std::vector<cfloat>;
using streams = std::vector<stream>; ///< [antenna][sample]

/// As floats, since GCC fills complex values one at a time.
inline void set_zero(cfloat* x, size_t n) { std::fill_n(parts(x), 2 * n, 0.f); }

/// exp(2 pi j turns) to 1e-6, in a form that vectorises. |turns| must be under 2^22.
inline cfloat phasor(float turns)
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

/// Time that runs back to 0 after `turn`, and on again. With `turn` 0 it only runs on.
struct retraced {
    retraced(double time, double turn)
    {
        const double signed_time = turn > 0 ? std::remainder(time, 2 * turn) : time;
        along = std::abs(signed_time);
        direction = std::copysign(1.0, signed_time);
    }

    double along, direction;
};

} // namespace gr::dfrc::sim

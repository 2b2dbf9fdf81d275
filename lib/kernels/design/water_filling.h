// SPDX-License-Identifier: GPL-3.0-or-later
// Water-filling, and its derivatives for the dual of the optimal design.
#pragma once

#include "stack.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc::design
{

/// out = widths · max(level − floors, 0), at the level where that sums to `total`.
/// Floors may be infinite, but not all of them.
DFRC_API void water_fill(const double* floors, const double* widths, size_t n, double total,
                         double* out);

/// The Gram matrices G = scale · base + C diag(lift) Cᴴ, with C = heard · whitener.
struct whitened_channel {
    stack base, heard;
    double scale;
    const cdouble* whitener;
    const double* lift;
};

struct filling {
    double earned, power;
};

/// Water-fills G at level 1, where a mode of gain σ > 1 earns f(σ) = ln σ − 1 + 1/σ.
/// Writes Cᴴ f'(G) C to `moment`, and to `curvature` the Hessian of tr f along the changes
/// stretches[i] · G + C directions[i] Cᴴ. All results are means over the subcarriers.
DFRC_API filling fill_modes(const whitened_channel& channel, const double* stretches,
                            stack directions, cdouble* moment, double* curvature);

} // namespace gr::dfrc::design

// SPDX-License-Identifier: GPL-3.0-or-later
// The secular equation of ridge regression in a ball.
#pragma once

#include <gnuradio/dfrc/api.h>

#include <cstddef>

namespace gr::dfrc::design
{

/// The least x ≥ start with Σ weights / (poles + x)² ≤ budget; infinite if there is no budget.
/// A pole at −x must have no weight.
DFRC_API double least_ridge(const double* weights, const double* poles, size_t n, double budget,
                            double start);

} // namespace gr::dfrc::design

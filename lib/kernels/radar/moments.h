// SPDX-License-Identifier: GPL-3.0-or-later
// Sums over an interval, per subcarrier, from which the likelihood and its bound follow.
#pragma once

#include "echo_model.h"

namespace gr::dfrc::radar
{

/// The sums of [x; y] x^H over the first `split` symbols of every frame, and over the rest.
/// Each is [subcarrier][n_tx + n_rx][n_tx].
DFRC_API void still_moments(const interval& cells, int split, cd* before, cd* after);

/// Rows of `w` for each target: u, (n - middle) u, and u with `tx_slope` in place of `tx`.
constexpr int rows_per_target = 3;

/// The sum of [x; y; w] w^H over all symbols, where `tx_slope` is [target][tx].
/// `out` is [subcarrier][n_tx + n_rx + 3 targets][3 targets].
DFRC_API void wave_moments(const interval& cells, const target_waves& waves, const cf* tx_slope,
                           double middle, cd* out);

} // namespace gr::dfrc::radar

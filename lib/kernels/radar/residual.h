// SPDX-License-Identifier: GPL-3.0-or-later
// Matched filters on r, the echo less a model of it, in which further targets are sought.
#pragma once

#include "echo_model.h"

namespace gr::dfrc::radar
{

/// The sum of r x^H over symbols [first, last) of each frame. Returns the energy of r there.
/// `out` is [frame][rx][tx][subcarrier].
DFRC_API double sound_residual(const interval& cells, const echo_model& model, int first, int last,
                               cf* out);

/// For each symbol, the sum over subcarriers of (rx . r) conj(u), where u is the one wave of
/// `probe`. Returns the energy of u. `out` is [symbol].
DFRC_API double probe_residual(const interval& cells, const echo_model& model,
                               const target_waves& probe, const cf* rx, cd* out);

/// out[beam][i] = the sum over elements of weights[beam][element] values[element][i].
DFRC_API void steer(const cf* weights, int n_beams, const cf* values, int n_elements, int length,
                    cf* out);

} // namespace gr::dfrc::radar

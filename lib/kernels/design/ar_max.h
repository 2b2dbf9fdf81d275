// SPDX-License-Identifier: GPL-3.0-or-later
// AR-max from the channel to its precoder's weights; design/plain.py states it in NumPy.
#pragma once

#include "stack.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc::design
{

struct ar_max_problem {
    stack channel, through, beams; ///< H, H A and A
    double noise_var, rho, power;
    bool is_free, normalize; ///< free: the radar's power may differ between subcarriers
};

/// Writes x and y of the precoder Hᴴ x + A y, and returns the ideal rate in nats.
DFRC_API double ar_max_weights(const ar_max_problem& problem, output_stack on_channel,
                               output_stack on_beams);

} // namespace gr::dfrc::design

// SPDX-License-Identifier: GPL-3.0-or-later
// The work that grows with the number of transmit antennas, one subcarrier at a time.
#pragma once

#include "stack.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc::design
{

/// out = a b
DFRC_API void matmul(stack a, stack b, output_stack out);

/// out = a aᴴ
DFRC_API void gram(stack a, output_stack out);

/// out = channelᴴ x + basis y
DFRC_API void combine(stack channel, stack x, stack basis, stack y, output_stack out);

/// Turns each column into phase with the same column of the last matrix where it is not zero.
DFRC_API void align_phases(output_stack precoder);

} // namespace gr::dfrc::design

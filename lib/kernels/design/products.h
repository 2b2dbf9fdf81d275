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

/// combine, align_phases and effective = channel · out, each subcarrier while it is in the cache.
DFRC_API void precode(stack channel, stack x, stack basis, stack y, output_stack out,
                      output_stack effective);

/// With probes [every uᴴ, then every vᴴ] and R = Σ F Fᴴ: uᴴRu, and vᴴRv − |uᴴRv|² / uᴴRu.
DFRC_API void beam_powers(stack probes, stack precoder, double* on_sum, double* on_difference);

} // namespace gr::dfrc::design

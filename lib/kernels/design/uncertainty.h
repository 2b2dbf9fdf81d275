// SPDX-License-Identifier: GPL-3.0-or-later
// A channel that is known up to an error; design/uncertainty.py has the model.
#pragma once

#include "stack.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc::design
{

/// out = effective + scale · error · precoder for each error, and then with its negative, as
/// [sign][error][subcarrier].
DFRC_API void add_errors(stack effective, stack precoder, stack errors, double scale, cdouble* out);

/// Writes `channel` with `added` more power in each mode that it has.
DFRC_API void raise_modes(stack channel, double added, output_stack out);

} // namespace gr::dfrc::design

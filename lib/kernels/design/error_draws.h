// SPDX-License-Identifier: GPL-3.0-or-later
// The precoded channel under draws of the CSI's error.
#pragma once

#include "stack.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc::design
{

/// out = effective + scale · error · precoder for each error, and then with its negative, as
/// [sign][error][subcarrier].
DFRC_API void add_errors(stack effective, stack precoder, stack errors, double scale, cdouble* out);

} // namespace gr::dfrc::design

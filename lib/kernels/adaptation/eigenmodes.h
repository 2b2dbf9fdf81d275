// SPDX-License-Identifier: GPL-3.0-or-later
// The turn that makes a user's streams orthogonal; adaptation/plain.py says more.
#pragma once

#include "kernels/design/stack.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc::adaptation
{

/// Writes precoder · V, for the unitary V with which `heard` above `scatter` · precoder has
/// orthogonal columns, strongest first, each in phase with the last subcarrier's.
DFRC_API void to_eigenmodes(design::stack heard, design::stack precoder, double scatter,
                            design::output_stack out);

} // namespace gr::dfrc::adaptation

// SPDX-License-Identifier: GPL-3.0-or-later
// The turn that makes a user's streams orthogonal; adaptation/plain.py says more.
#pragma once

#include "kernels/design/stack.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc::adaptation
{

/// Writes the unitary V, [subcarrier][stream][stream], for which effective · V has orthogonal
/// columns, strongest first, each in phase with the last subcarrier's.
DFRC_API void eigenmodes(design::stack effective, design::output_stack turn);

} // namespace gr::dfrc::adaptation

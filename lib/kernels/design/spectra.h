// SPDX-License-Identifier: GPL-3.0-or-later
// Eigenvalues, singular values and determinants of a stack of small matrices.
#pragma once

#include "stack.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc::design
{

/// The `vectors.cols` largest eigenvalues of each Hermitian matrix, in order, with their vectors.
DFRC_API void eigh(stack hermitian, double* values, output_stack vectors);

/// The `left.cols` largest squared singular values, in order, with their left vectors.
DFRC_API void modes(stack channel, double* gains, output_stack left);

/// The mean of ln det(I + scale a aᴴ).
DFRC_API double mean_log_det(stack a, double scale);

} // namespace gr::dfrc::design

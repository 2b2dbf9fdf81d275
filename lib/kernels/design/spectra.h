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

/// AR-max's covariances, in the terms of cut_to_streams in design/plain.py.
struct split_covariance {
    stack left, heard, among_beams;
    const double *gains, *user, *radar;
};

/// Writes the weights of the strongest directions, one a stream, and returns their power.
DFRC_API double cut_to_streams(const split_covariance& split, output_stack on_channel,
                               output_stack on_beams);

/// The mean of ln det(I + scale a aᴴ).
DFRC_API double mean_log_det(stack a, double scale);

} // namespace gr::dfrc::design

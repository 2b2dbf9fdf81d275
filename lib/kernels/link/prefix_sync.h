// SPDX-License-Identifier: GPL-3.0-or-later
// Fine timing and frequency from the cyclic prefixes of a frame.
//
// Where no echo of the previous symbol lingers, a sample equals the one fft_len later, up to the
// carrier's turn. That holds whatever the precoder is, and even when the channel fills the prefix.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/frame_layout.h>

namespace gr::dfrc
{

struct fine_sync {
    int window; ///< where the first symbol's FFT window begins
    double cfo; ///< in subcarriers
};

/// `samples` is [rx][sample]. The frame starts within half a symbol of `start`, and its carrier
/// offset is within half a subcarrier of `cfo`.
DFRC_API fine_sync synchronise(const frame_layout& layout, const rows<cfloat>& samples, int start,
                               double cfo);

} // namespace gr::dfrc

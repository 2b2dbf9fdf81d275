// SPDX-License-Identifier: GPL-3.0-or-later
// Blind removal of one receive chain's DC offset and IQ imbalance.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc
{

/// OFDM has no mean and E[y²] = 0, so whatever of either shows over many frames is the radio's.
class DFRC_API front_end
{
public:
    /// `dc_is_used`: the waveform has a subcarrier at DC, whose training looks like an offset.
    explicit front_end(bool dc_is_used) : d_dc_is_used(dc_is_used) {}

    /// Corrects `n` samples, from their own moments and those kept from earlier frames.
    void correct(const cfloat* in, int n, cfloat* out);

    /// Keeps the moments of the last samples, which turned out to be a frame.
    void keep() { d_kept = d_latest; }

private:
    struct moments {
        cfloat mean, square;
        float variance = 0;
        int n_frames = 0;
    };

    bool d_dc_is_used;
    moments d_kept, d_latest;
};

} // namespace gr::dfrc

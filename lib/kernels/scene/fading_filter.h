// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples.h"
#include <gnuradio/dfrc/scene_config.h>
#include <gnuradio/fft/fft.h>

namespace gr::dfrc::air
{

/// A MIMO filter whose taps move linearly between keyframes, by overlap-save convolution.
class fading_filter
{
public:
    /// `size` is the transform's, at least twice the taps. `link` must outlive the filter.
    fading_filter(const scene_link& link, int n_tx, int n_rx, int size);

    /// Filters the next samples of every antenna into `y`.
    void process(const rows& x, rows& y);

private:
    void load(int64_t keyframe, rows& spectra);
    void filter_block(const rows& x, rows& y, int start, int n);
    const sample* combine(const rows& spectra, int rx);

    const scene_link& d_link;
    const int d_n_tx, d_size, d_overlap;
    const int64_t d_n_keyframes;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    rows d_history, d_input; ///< [tx]: the last d_overlap samples; the block's spectrum
    rows d_from, d_to;       ///< [rx n_tx + tx]: spectra of the keyframes on either side
    int64_t d_keyframe = 0, d_elapsed = 0;
};

} // namespace gr::dfrc::air

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "impulse_response.h"
#include <gnuradio/fft/fft.h>

namespace gr::dfrc::sim
{

/*!
 * \brief Applies a moving impulse response, by overlap-save convolution.
 *
 * A pulse has taps before its peak, which would need samples that are yet to be sent. A response
 * with such taps is applied one OFDM symbol at a time, and they see that symbol continue. This is
 * what a receiver gets whose window begins a little early, and it keeps the output simultaneous
 * with the input. Under `any_signal` they see the real samples instead, and the output is late.
 */
class mimo_filter
{
public:
    /// The input comes in pieces of `piece_len` samples or fewer.
    mimo_filter(const scene_config& config, impulse_response response, int piece_len);

    /// Samples by which the output is late.
    int latency() const { return d_response.n_early - d_n_continued; }

    /// Filters whole symbols that begin at sample `time`. `y` may be `x`, if as many streams.
    void process(const streams& x, int64_t time, streams& y);

private:
    void move_to(int64_t keyframe);
    void load(int64_t keyframe, rows<cfloat>& spectra);
    void transform(const streams& x, int start, int n);
    const cfloat* combine(const rows<cfloat>& spectra, int rx);

    const impulse_response d_response;
    const int d_n_continued; ///< samples by which each symbol is continued
    const int d_fft_len, d_block_len, d_size, d_n_past;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    stream d_taps;
    rows<cfloat> d_history, d_input; ///< [tx]: the last d_n_past samples; the block's spectrum
    rows<cfloat> d_from, d_to;       ///< [rx n_tx + tx]: spectra of the keyframes on either side
    int64_t d_keyframe = 0;
};

} // namespace gr::dfrc::sim

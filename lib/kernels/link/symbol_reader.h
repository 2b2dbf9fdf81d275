// SPDX-License-Identifier: GPL-3.0-or-later
// From the samples of one frame to its symbols' bins, without the offsets of carrier and clock.
#pragma once

#include "detector.h"
#include "front_end.h"

namespace gr::dfrc
{

class DFRC_API symbol_reader
{
public:
    explicit symbol_reader(const frame_layout& layout);

    /// load() reads from margin() before a frame's start to reach() after it.
    int margin() const { return d_margin; }
    int reach() const { return d_layout.payload_end * d_layout.symbol_len() + d_margin; }

    /// Takes a frame's samples, and returns its position refined. If it `follows` a frame that was
    /// received, the carrier offset in `where` is trusted more than this frame's prefixes.
    frame_position load(const sample_buffer& samples, frame_position where, bool follows);

    /// Transforms symbols [first, end). `drift` is the phase slope, in radians a subcarrier, that
    /// the sampling clocks' difference adds in each symbol.
    void read(int first, int end, double drift);

    /// One symbol's fft_len bins, and the rows of all antennas at symbol 0.
    const cfloat* bins(int symbol, int rx) const
    {
        return d_antennas[rx] + symbol * d_layout.fft_len;
    }
    const cfloat* const* antennas() const { return d_antennas.data(); }

    /// Samples from this frame's start to the next one's.
    int frame_len(double drift) const;

    /// Keeps what the samples, which turned out to be a frame, showed of the radio's faults.
    void keep();

private:
    int window_shift(double slope) const;

    const frame_layout& d_layout;
    const int d_margin;
    std::vector<front_end> d_front_ends;
    symbol_demodulator d_demodulator;
    int d_window = 0; ///< of the frame in hand: its first FFT window in d_samples
    double d_cfo = 0; ///< and its carrier offset in subcarriers
    rows<cfloat> d_samples, d_bins;
    std::vector<const cfloat*> d_antennas;
    aligned_vector<cfloat> d_turn, d_step;
};

} // namespace gr::dfrc

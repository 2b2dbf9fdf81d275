// SPDX-License-Identifier: GPL-3.0-or-later
// OFDM symbols to and from samples. Bins have DC in the middle.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/frame_layout.h>
#include <gnuradio/fft/fft.h>

#include <deque>

namespace gr::dfrc
{

class DFRC_API symbol_modulator
{
public:
    /// No sample leaves with a magnitude above `peak_limit`, which may be infinite.
    symbol_modulator(const frame_layout& layout, float peak_limit, int n_inputs = 1);

    /// [input] where to write a symbol's fft_len bins.
    cfloat* const* bins() { return d_bins.data(); }

    /// Turns one input's bins into cp_len + fft_len samples.
    void modulate(int input, cfloat* samples);

    /// Samples held to the peak limit so far, prefixes aside, and the energy that took off.
    uint64_t n_limited() const { return d_n_limited; }
    double limited_energy() const { return d_limited_energy; }

private:
    void limit(cfloat* body);

    int d_fft_len, d_cp_len;
    float d_limit;
    uint64_t d_n_limited = 0;
    double d_limited_energy = 0;
    std::deque<fft::fft_complex_rev> d_ffts;
    std::vector<cfloat*> d_bins;
    aligned_vector<float> d_gains;
};

class DFRC_API symbol_demodulator
{
public:
    explicit symbol_demodulator(const frame_layout& layout);

    /// Takes a carrier offset, in subcarriers, out of each window from its first sample on.
    void set_offset(double cfo);

    /// Transforms a window of fft_len samples. The bins last until the next call.
    const cfloat* demodulate(const cfloat* window);

private:
    float d_gain;
    std::vector<cfloat> d_mixer;
    fft::fft_complex_fwd d_fft;
};

} // namespace gr::dfrc

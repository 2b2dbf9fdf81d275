// SPDX-License-Identifier: GPL-3.0-or-later
// OFDM symbols to and from samples. Bins have DC in the middle.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/frame_layout.h>
#include <gnuradio/fft/fft.h>

namespace gr::dfrc
{

class DFRC_API symbol_modulator
{
public:
    /// No sample leaves with a magnitude above `peak_limit`, which may be infinite.
    symbol_modulator(const frame_layout& layout, float peak_limit);

    /// Turns each symbol's fft_len bins into cp_len + fft_len samples.
    void modulate(const cfloat* bins, int n_symbols, cfloat* samples);

    /// Samples held to the peak limit so far, prefixes aside, and the energy that took off.
    uint64_t n_limited() const { return d_n_limited; }
    double limited_energy() const { return d_limited_energy; }

private:
    int modulate_within(const cfloat* bins, int n_symbols, float most, cfloat* samples);
    void limit(cfloat* body);

    int d_fft_len, d_cp_len;
    float d_scale, d_limit;
    uint64_t d_n_limited = 0;
    double d_limited_energy = 0;
    fft::fft_complex_rev d_fft;
    aligned_vector<float> d_gains;
};

class DFRC_API symbol_demodulator
{
public:
    explicit symbol_demodulator(const frame_layout& layout);

    /// Takes a carrier offset, in subcarriers, out of each window from its first sample on.
    void set_offset(double cfo);

    /// Transforms a window of fft_len samples. Each bin is multiplied by its `turn`, if given.
    void demodulate(const cfloat* window, cfloat* bins, const cfloat* turn = nullptr);

    /// The same without offset or turn, into the bins' parts, which still lack the `gain`.
    void transform_apart(const cfloat* window, float* re, float* im);

    float gain() const { return d_gain; }

private:
    float d_gain;
    bool d_has_offset = false;
    aligned_vector<cfloat> d_mixer, d_ones;
    fft::fft_complex_fwd d_fft;
};

} // namespace gr::dfrc

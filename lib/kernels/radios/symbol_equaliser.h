// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/api.h>
#include <gnuradio/fft/fft.h>

namespace gr::dfrc
{

/// Multiplies each subcarrier of the channels' OFDM symbols by a matrix, and renews the prefixes.
/// Unlike a filter, this spreads no symbol into the next, and delays by a fraction exactly.
class DFRC_API symbol_equaliser
{
public:
    /// `weights` are [output][input][bin], with the bins in the order of the DFT.
    symbol_equaliser(int n_channels, int fft_len, int cp_len, std::vector<cfloat> weights);

    /// Also undoes a sampling that was late by this part of a sample.
    void set_offset(double offset);

    /// Takes `n_samples`, which are whole symbols, of each channel.
    void apply(const cfloat* const* in, int n_samples, cfloat* const* out);

private:
    const int d_n_channels, d_fft_len, d_cp_len;
    const std::vector<cfloat> d_weights;
    std::vector<bool> d_coupled; ///< [output][input] whether any weight is not zero
    rows<cfloat> d_scaled, d_bins;
    double d_offset = 1;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// x[k] = F[k] s[k] on every subcarrier, and the frame's fixed weights before its pilots.
#pragma once

#include "samples.h"
#include <gnuradio/dfrc/frame_layout.h>

namespace gr::dfrc
{

/// The precoder used without CSI, [subcarrier][tx][stream]: stream 0 goes out as the header does.
DFRC_API std::vector<cfloat> robust_precoder(const frame_layout& layout);

/// Throws std::invalid_argument unless this is a finite [subcarrier][tx][stream] precoder.
DFRC_API void check_precoder(const frame_layout& layout, const std::vector<cfloat>& precoder);

class DFRC_API precoding
{
public:
    explicit precoding(const frame_layout& layout);

    /// Takes a [subcarrier][tx][stream] precoder.
    void set(const std::vector<cfloat>& precoder);

    /// Precodes symbol number `symbol` of a frame: item `item`, of fft_len bins, on each port.
    void apply(int symbol, const cfloat* const* streams, cfloat* const* antennas,
               size_t item) const;

private:
    void apply_weights(const cfloat* const* streams, cfloat* const* antennas, size_t at) const;

    const frame_layout& d_layout;
    rows<cfloat> d_spreading; ///< [symbol][tx][bin]

    /// w x = (re, re) x + (-im, im) swapped(x), on the parts. Both as [tx][stream][bin].
    rows<cfloat> d_real, d_imaginary;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// x[k] = F[k] s[k] on every subcarrier, and the frame's fixed weights before its pilots.
#pragma once

#include "row_ops.h"
#include <gnuradio/dfrc/frame_layout.h>

namespace gr::dfrc
{

/// The precoder used without CSI, [subcarrier][tx][layer]: stream 0 goes out as the header does.
DFRC_API std::vector<cfloat> robust_precoder(const frame_layout& layout);

/// Throws std::invalid_argument unless this is a finite [subcarrier][tx][layer] precoder.
DFRC_API void check_precoder(const frame_layout& layout, const std::vector<cfloat>& precoder);

/// How many columns a precoder has, up to the last that is not all zero.
DFRC_API int layers_in_use(const frame_layout& layout, const std::vector<cfloat>& precoder);

class DFRC_API precoding
{
public:
    explicit precoding(const frame_layout& layout);

    /// Takes a [subcarrier][tx][layer] precoder.
    void set(const std::vector<cfloat>& precoder);

    /// Precodes symbol number `symbol` of a frame: item `item`, of fft_len bins, on each port.
    void apply(int symbol, const cfloat* const* layers, cfloat* const* antennas, size_t item) const;

private:
    const frame_layout& d_layout;
    rows<cfloat> d_spreading; ///< [symbol][tx][bin]
    bin_weights d_weights;
    int d_n_layers = 0; ///< up to the last that has any power
};

} // namespace gr::dfrc

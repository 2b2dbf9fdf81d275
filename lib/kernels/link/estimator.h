// SPDX-License-Identifier: GPL-3.0-or-later
// The channel, the precoded channel and the noise, from a frame's training symbols.
#pragma once

#include "smoother.h"
#include <gnuradio/dfrc/frame_layout.h>

namespace gr::dfrc
{

class DFRC_API estimator
{
public:
    explicit estimator(const frame_layout& layout);

    /// `cells` is [symbol][rx][subcarrier], for every symbol before the payload.
    void estimate(const rows<cfloat>& cells);

    const rows<cfloat>& channel() const { return d_channel; }   ///< H as [tx][rx][subcarrier]
    const rows<cfloat>& precoded() const { return d_precoded; } ///< H F as [stream][rx][subcarrier]
    float noise_var() const { return d_noise_var; }

private:
    void fit(const rows<cfloat>& cells, int first, int end, const rows<cfloat>& sent, int n_inputs,
             float energy, rows<cfloat>& gains) const;
    float residual(const rows<cfloat>& cells);

    const frame_layout& d_layout;
    smoother d_smoother;
    rows<cfloat> d_sounding, d_pilots; ///< what was sent, [symbol][tx or stream][subcarrier]
    rows<cfloat> d_channel, d_precoded;
    std::vector<cfloat> d_fitted;
    float d_noise_var = 0;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// Separates a user's streams on each subcarrier, without bias, and says how well.
#pragma once

#include "row_ops.h"
#include <gnuradio/dfrc/frame_layout.h>

namespace gr::dfrc
{

class DFRC_API equaliser
{
public:
    /// Which of the channel's layers there are, and which are the user's streams.
    struct layers {
        int total, first, count;
    };

    explicit equaliser(const frame_layout& layout);

    /// LMMSE for the precoded channel G, given as [layer][rx][subcarrier]. It suppresses the other
    /// users' layers just as it does the user's other streams.
    void set_joint(const rows<cfloat>& channel, layers used, float noise_var);

    /// The paper's receiver: stream i from antenna i alone, all other layers counted as noise.
    void set_one_tap(const rows<cfloat>& channel, layers used, float noise_var);

    /// From antennas to streams, and each stream's SINR. Both are by bin.
    const bin_weights& weights() const { return d_weights; }
    const float* sinr(int stream) const { return d_sinr[stream]; }

private:
    cdouble* entry(int row, int column) { return d_matrix[row * d_n_rx + column]; }
    void invert();

    const frame_layout& d_layout;
    const int d_n, d_n_rx;
    rows<cdouble> d_matrix; ///< [rx][rx][subcarrier]; double, as G Gᴴ squares the condition
    rows<cdouble> d_solved; ///< [rx][subcarrier]
    std::vector<cdouble> d_row;
    bin_weights d_weights;
    rows<float> d_sinr;
};

} // namespace gr::dfrc

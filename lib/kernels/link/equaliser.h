// SPDX-License-Identifier: GPL-3.0-or-later
// Separates the streams on each subcarrier, without bias, and says how well.
#pragma once

#include "rows.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc
{

class DFRC_API equaliser
{
public:
    equaliser(int n_subcarriers, int n_rx, int n_streams);

    /// Joint LMMSE for the precoded channel G, given as [stream][rx][subcarrier].
    void set_joint(const rows<cfloat>& channel, float noise_var);

    /// The paper's receiver: stream i from antenna i alone, the other streams counted as noise.
    void set_one_tap(const rows<cfloat>& channel, float noise_var);

    /// One stream's cells, from a symbol's cells as [rx][subcarrier].
    void apply(int stream, const cfloat* received, cfloat* cells) const;

    const float* sinr(int stream) const { return d_sinr[stream]; }

private:
    using cdouble = std::complex<double>;

    cdouble* entry(int row, int column) { return d_matrix[row * d_n_streams + column]; }
    void invert();

    int d_n, d_n_rx, d_n_streams;
    rows<cdouble> d_matrix; ///< [stream][stream][subcarrier]; double, as GᴴG squares the condition
    rows<cfloat> d_weights; ///< [stream][rx][subcarrier]
    rows<float> d_sinr;
    std::vector<cdouble> d_row;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// Takes noise out of channel estimates by smoothing them over frequency.
//
// Each band of subcarriers is fitted with as many orthogonal polynomials as the estimates support
// (Mallows' Cp). A short channel gains several dB; a rough precoded one is left as it is.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc
{

class DFRC_API smoother
{
public:
    struct band {
        int first, size;
        rows<float> by_order, by_subcarrier; ///< the basis and its transpose
    };

    explicit smoother(const std::vector<int>& subcarriers);

    /// Smooths `n_rows` consecutive rows that share a delay profile, in place. Returns the share
    /// of the noise that is left.
    float smooth(cfloat* estimates, int n_rows, float error_var);

    const std::vector<band>& bands() const { return d_bands; }

private:
    void add_band(int first, int size);
    int smooth_band(const band& b, cfloat* estimates, int n_rows, float error_var);

    std::vector<int> d_subcarriers;
    std::vector<band> d_bands;
    std::vector<cfloat> d_ramp, d_turn, d_row, d_coefficients;
};

} // namespace gr::dfrc

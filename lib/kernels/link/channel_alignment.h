// SPDX-License-Identifier: GPL-3.0-or-later
// Each frame's estimate of a channel has the receiver's own timing and phase in it. Two estimates
// can be compared or averaged only once those agree.
#pragma once

#include "kernels/support/types.h"

namespace gr::dfrc
{

class channel_aligner
{
public:
    explicit channel_aligner(const std::vector<int>& subcarriers);

    /// Gives `n_rows` rows of `earlier` the timing and phase of `later`. Returns the mean squared
    /// difference that is left.
    double align(cfloat* earlier, const cfloat* later, int n_rows);

private:
    const std::vector<int>& d_subcarriers;
    aligned_vector<cfloat> d_row, d_spread, d_ramp; ///< the last two have a place for DC
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc
{

/// Measures one antenna's samples, whose I and Q have a full scale of 1.
class DFRC_API level_meter
{
public:
    void add(const cfloat* samples, int n);

    /// The mean power without the DC offset, which tells nothing of what the antenna hears.
    double power() const { return std::max(0.0, d_energy / d_count - abs2(d_sum / d_count)); }
    /// The share of the values of I and Q that are at full scale.
    double clipped() const { return d_clipped / d_count / 2; }

private:
    cdouble d_sum = 0;
    double d_energy = 0, d_clipped = 0, d_count = 0;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <vector>

namespace gr::dfrc
{

/// What PAPR reduction has done so far. A symbol here is one antenna's, and not silent.
struct papr_totals {
    uint64_t symbols = 0, clipped = 0;
    double energy = 0, error_energy = 0; ///< of the input, and of what was added to it

    /// [tx][tx]: sums of x x^H over the cells of every fourth payload symbol.
    std::vector<std::complex<double>> covariance_in, covariance_out;
};

} // namespace gr::dfrc

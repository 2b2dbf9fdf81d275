// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interval.h"

namespace gr::dfrc::radar
{

/*!
 * \brief What point targets return of the cells x[n][k] of symbol n and subcarrier k.
 *
 * Target i returns u_i = exp(j (phase[i][k] + rate[i][k] n)) (tx[i] . x[n][k]). The arrays are
 * the caller's.
 */
struct target_waves {
    int count = 0;
    const cf* tx = nullptr;        ///< [target][tx]
    const double* phase = nullptr; ///< [target][subcarrier], radians
    const double* rate = nullptr;  ///< [target][subcarrier], radians a symbol
};

/// The whole echo: y[n][k] = still[k] x[n][k] + the sum of rx[i] u_i.
struct echo_model {
    target_waves waves;
    const cf* rx = nullptr;    ///< [target][rx]
    const cf* still = nullptr; ///< [subcarrier][rx][tx]
};

/// Symbols over which single precision may run before it is refreshed from, or added to, double.
constexpr int run_symbols = 64;

/// exp(j (phase + rate n)) of one target on one block of subcarriers, symbol after symbol.
class rotator
{
public:
    rotator(const interval& cells, const target_waves& waves, int target, int block)
        : d_width(cells.width(block)),
          d_phase(waves.phase + target * cells.n_subcarriers + block * n_lanes),
          d_rate(waves.rate + target * cells.n_subcarriers + block * n_lanes)
    {
        for (int lane = 0; lane < d_width; ++lane)
            d_step.set(lane, cf(std::polar(1.0, d_rate[lane])));
    }

    void seek(int symbol)
    {
        for (int lane = 0; lane < d_width; ++lane)
            d_value.set(lane, cf(std::polar(1.0, d_phase[lane] + d_rate[lane] * symbol)));
    }

    lanes next()
    {
        const lanes value = d_value;
        d_value = value * d_step;
        return value;
    }

private:
    lanes d_value{}, d_step{};
    int d_width;
    const double *d_phase, *d_rate;
};

} // namespace gr::dfrc::radar

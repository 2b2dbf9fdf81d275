// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "geometry.h"
#include "kernels/support/vector_ops.h"

namespace gr::dfrc::radar
{

/// A point's echo and its slopes are five terms: the echo, by range, by speed, by the angle of
/// arrival and by that of departure.
constexpr int n_terms = 5;
constexpr int by_range = 1, by_speed = 2, by_arrival = 3, by_departure = 4;

/// What the terms of one point are made of.
struct point_terms {
    point_terms(const geometry& axes, const point& place, int width) : band(n_terms, width)
    {
        for (int term = 0; term < n_terms; term++) {
            rx[term] = steering(axes.rx_phase, place[sine]);
            tx[term] = steering(axes.tx_phase, place[sine]);
            axes.delay(place[range], band[term]);
        }
        for (size_t r = 0; r < axes.rx_phase.size(); r++)
            rx[by_arrival][r] *= cfloat(0, axes.rx_phase[r]);
        for (size_t t = 0; t < axes.tx_phase.size(); t++)
            tx[by_departure][t] *= cfloat(0, axes.tx_phase[t]);
        for (int k = 0; k < axes.n_subcarriers(); k++) {
            const int index = axes.subcarriers[k];
            band[by_range][k] *= cfloat(0, axes.range_phase * index);
            band[by_speed][k] *= cfloat(0, axes.speed_phase * (1 + axes.relative_step * index));
        }
    }

    /// Takes sums of v xᴴ, [v][tx][subcarrier], to those of v times a term's conjugate wave.
    rows<cfloat> match(int term, const cfloat* sums, int count) const
    {
        const int n_tx = static_cast<int>(tx[term].size()), width = band.length();
        std::vector<cfloat> weights(n_tx), turn(width);
        std::transform(tx[term].begin(), tx[term].end(), weights.begin(), conjugate);
        std::transform(band[term], band[term] + width, turn.begin(), conjugate);
        rows<cfloat> out(count, width);
        for (int v = 0; v < count; v++)
            combine(weights.data(), {sums + v * n_tx * width, n_tx, width}, width, {out[v], 1, 0});
        modulate({out[0], count, width}, turn.data(), width, {out[0], count, width});
        return out;
    }

    /// The sum over the band of a term's wave times the result of `match` on x xᴴ.
    cdouble finish(int term, const rows<cfloat>& matched) const
    {
        const int n_tx = static_cast<int>(tx[term].size());
        cdouble sum = 0;
        for (int t = 0; t < n_tx; t++) {
            cfloat row = 0;
            for (int k = 0; k < band.length(); k++)
                row += band[term][k] * matched[t][k];
            sum += cdouble(tx[term][t]) * cdouble(row);
        }
        return sum;
    }

    static cfloat conjugate(cfloat z) { return std::conj(z); }

    /// The power of time in a term.
    static int order(int term) { return term == by_speed; }

    std::vector<cfloat> rx[n_terms], tx[n_terms];
    rows<cfloat> band;
};

inline cdouble arrival_overlap(const std::vector<cfloat>& a, const std::vector<cfloat>& b)
{
    return simd::inner(b.data(), a.data(), static_cast<int>(a.size()));
}

} // namespace gr::dfrc::radar

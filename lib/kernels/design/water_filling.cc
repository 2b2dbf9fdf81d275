// SPDX-License-Identifier: GPL-3.0-or-later
#include "water_filling.h"

#include "jacobi.h"
#include "kernels/support/simd.h"

#include <limits>

namespace gr::dfrc::design
{
namespace
{

/// A real number a lane that a std::vector can hold.
struct boxed {
    reals value{};
};

/// The sums of `dual_terms`, gathered lane by lane.
class dual_sums
{
public:
    dual_sums(const whitened_channel& channel, const double* stretches, stack directions)
        : d_channel(channel), d_stretches(stretches), d_directions(directions),
          d_n(channel.base.rows), d_q(channel.heard.cols), d_solver(d_n), d_heard(d_n, d_q),
          d_white(d_n, d_q), d_moved(1, d_q), d_moment(d_q, d_q), d_changes(directions.count, d_n),
          d_wet(d_n), d_dry(d_n), d_curvature(directions.count * directions.count)
    {
    }

    /// Adds the subcarriers from `first` on. Lanes past the last hold zeros, which add nothing.
    void add(size_t first)
    {
        decompose(first);
        for (size_t i = 0; i < d_n; i++) {
            add_mode(i);
            add_curvature(i);
        }
    }

    filling means(complex* moment, double* curvature) const
    {
        const double count = d_channel.base.count;
        for (size_t a = 0; a < d_q; a++)
            for (size_t b = 0; b < d_q; b++)
                moment[a * d_q + b] =
                    complex(sum_of(d_moment(a, b).re), sum_of(d_moment(a, b).im)) / count;
        const size_t m = d_directions.count;
        for (size_t a = 0; a < m; a++)
            for (size_t b = 0; b <= a; b++)
                curvature[a * m + b] = curvature[b * m + a] =
                    sum_of(d_curvature[a * m + b].value) / count;
        return {d_total.earned / count, d_total.power / count};
    }

private:
    /// Diagonalises G and leaves Uᴴ C in d_heard.
    void decompose(size_t first)
    {
        matrices& gram = d_solver.matrix;
        gram.load(d_channel.base, first);
        d_heard.load(d_channel.heard, first);
        for (size_t i = 0; i < d_n; i++) {
            for (size_t a = 0; a < d_q; a++)
                d_white(i, a) = sum_over(
                    d_q, [&](size_t b) { return d_heard(i, b) * d_channel.whitener[b * d_q + a]; });
            for (size_t j = 0; j <= i; j++) {
                gram(i, j) = gram(i, j) * d_channel.scale + sum_over(d_q, [&](size_t a) {
                                 return d_white(i, a) * conj(d_white(j, a)) * d_channel.lift[a];
                             });
                gram(j, i) = conj(gram(i, j));
            }
        }
        d_solver.solve();
        for (size_t i = 0; i < d_n; i++)
            for (size_t a = 0; a < d_q; a++)
                d_heard(i, a) = sum_over(
                    d_n, [&](size_t j) { return conj(d_solver.vectors(j, i)) * d_white(j, a); });
    }

    void add_mode(size_t i)
    {
        const reals& gain = d_solver.value(i);
        const reals wet = gain > 1.0 ? gain : reals{} + 1.0, dry = 1.0 / wet, power = 1.0 - dry;
        d_wet[i].value = wet;
        d_dry[i].value = dry;
        for (size_t l = 0; l < n_lanes; l++)
            d_total.earned += std::log(wet[l]) - power[l];
        d_total.power += sum_of(power);
        for (size_t a = 0; a < d_q; a++) {
            const complexes weighted = conj(d_heard(i, a)) * (power * dry);
            for (size_t b = 0; b < d_q; b++)
                d_moment(a, b) = d_moment(a, b) + weighted * d_heard(i, b);
        }
    }

    /// Adds row i of the changes of Uᴴ G U, up to the diagonal, by the Daleckii-Krein formula.
    void add_curvature(size_t i)
    {
        const size_t m = d_directions.count;
        for (size_t d = 0; d < m; d++) {
            const complex* direction = d_directions[d];
            for (size_t b = 0; b < d_q; b++)
                d_moved(0, b) =
                    sum_over(d_q, [&](size_t a) { return d_heard(i, a) * direction[a * d_q + b]; });
            for (size_t j = 0; j <= i; j++)
                d_changes(d, j) =
                    sum_over(d_q, [&](size_t b) { return d_moved(0, b) * conj(d_heard(j, b)); });
            d_changes(d, i).re += d_stretches[d] * d_solver.value(i);
        }
        for (size_t j = 0; j <= i; j++) {
            const reals x = d_dry[i].value, y = d_dry[j].value;
            const reals apart = d_solver.value(i) - d_solver.value(j);
            const reals if_equal = x < 1.0 ? reals{} + 1.0 : reals{};
            const reals wet_part =
                apart != 0 ? (d_wet[i].value - d_wet[j].value) / apart : if_equal;
            const reals difference = x * y * (x + y - 1.0) * wet_part * (j == i ? 1.0 : 2.0);
            for (size_t a = 0; a < m; a++) {
                const complexes weighted = d_changes(a, j) * difference;
                for (size_t b = 0; b <= a; b++)
                    d_curvature[a * m + b].value +=
                        weighted.re * d_changes(b, j).re + weighted.im * d_changes(b, j).im;
            }
        }
    }

    const whitened_channel& d_channel;
    const double* d_stretches;
    stack d_directions;
    size_t d_n, d_q;
    jacobi d_solver;
    matrices d_heard, d_white, d_moved, d_moment, d_changes;
    std::vector<boxed> d_wet, d_dry, d_curvature; // max(σ, 1), its inverse, and the sums
    filling d_total{};
};

} // namespace

void water_fill(const double* floors, const double* widths, size_t n, double total, double* out)
{
    // Depths count from the lowest floor, or a shallow fill would be lost to rounding.
    const double lowest = *std::min_element(floors, floors + n);
    double level = std::numeric_limits<double>::max();
    simd::dispatch([&] {
        // Each pass drops the floors above the level, which can only lower it.
        for (;;) {
            double width = 0, volume = 0;
#pragma omp simd reduction(+ : width, volume)
            for (size_t i = 0; i < n; i++) {
                const double floor = floors[i] - lowest, each = widths[i];
                width += floor <= level ? each : 0.0;
                volume += floor <= level ? each * floor : 0.0;
            }
            const double next = (total + volume) / width;
            if (!(next < level))
                break;
            level = next;
        }
        for (size_t i = 0; i < n; i++)
            out[i] = widths[i] * std::max(level - (floors[i] - lowest), 0.0);
    });
}

filling dual_terms(const whitened_channel& channel, const double* stretches, stack directions,
                   complex* moment, double* curvature)
{
    dual_sums sums(channel, stretches, directions);
    simd::dispatch([&] {
        for (size_t first = 0; first < channel.base.count; first += n_lanes)
            sums.add(first);
    });
    return sums.means(moment, curvature);
}

} // namespace gr::dfrc::design

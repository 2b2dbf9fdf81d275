// SPDX-License-Identifier: GPL-3.0-or-later
// The derivatives of water_filling.h, one subcarrier in each lane. Part of design_simd.cc.

/// The sums of `fill_modes`, gathered lane by lane.
class dual_sums
{
public:
    dual_sums(const whitened_channel& channel, const double* stretches, stack directions)
        : d_channel(channel), d_stretches(stretches), d_directions(directions),
          d_n(channel.base.rows), d_q(channel.heard.cols), d_solver(d_n), d_heard(d_n, d_q),
          d_white(d_n, d_q), d_moved(1, d_q), d_moment(d_q, d_q), d_changes(directions.count, d_n),
          d_levels(d_n, 1), d_curvature(directions.count, directions.count)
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

    filling means(cdouble* moment, double* curvature)
    {
        const double count = d_channel.base.count;
        for (size_t a = 0; a < d_q; a++)
            for (size_t b = 0; b < d_q; b++)
                moment[a * d_q + b] = d_moment(a, b).sum() / count;
        const size_t m = d_directions.count;
        for (size_t a = 0; a < m; a++)
            for (size_t b = 0; b <= a; b++)
                curvature[a * m + b] = curvature[b * m + a] = sum_of(d_curvature(a, b).re) / count;
        return {(d_logs.flush() - d_power) / count, d_power / count};
    }

private:
    /// Diagonalises G and leaves Uᴴ C in d_heard.
    void decompose(size_t first)
    {
        lane_matrix& gram = d_solver.matrix;
        gram.load(d_channel.base, first);
        d_heard.load(d_channel.heard, first);
        for (size_t i = 0; i < d_n; i++) {
            for (size_t a = 0; a < d_q; a++)
                d_white(i, a) = sum_over(d_q, [&](size_t b) HWY_ATTR {
                    return d_heard(i, b) * lanes::all(d_channel.whitener[b * d_q + a]);
                });
            for (size_t j = 0; j <= i; j++) {
                gram(i, j) =
                    gram(i, j) * all(d_channel.scale) + sum_over(d_q, [&](size_t a) HWY_ATTR {
                        return d_white(i, a) * d_white(j, a).conj() * all(d_channel.lift[a]);
                    });
                gram(j, i) = gram(i, j).conj();
            }
        }
        d_solver.solve();
        for (size_t i = 0; i < d_n; i++)
            for (size_t a = 0; a < d_q; a++)
                d_heard(i, a) = sum_over(d_n, [&](size_t j) HWY_ATTR {
                    return d_solver.vectors(j, i).conj() * d_white(j, a);
                });
    }

    void add_mode(size_t i)
    {
        const reals wet = hn::Max(d_solver.value(i), all(1)), dry = all(1) / wet;
        const reals power = all(1) - dry;
        d_levels(i, 0) = {wet, dry};
        d_logs.add(wet - all(1));
        d_power += sum_of(power);
        for (size_t a = 0; a < d_q; a++) {
            const lanes weighted = d_heard(i, a).conj() * (power * dry);
            for (size_t b = 0; b < d_q; b++)
                d_moment(a, b) = d_moment(a, b) + weighted * d_heard(i, b);
        }
    }

    /// Adds row i of the changes of Uᴴ G U, up to the diagonal, by the Daleckii-Krein formula.
    void add_curvature(size_t i)
    {
        const size_t m = d_directions.count;
        for (size_t d = 0; d < m; d++) {
            const cdouble* direction = d_directions[d];
            for (size_t b = 0; b < d_q; b++)
                d_moved(0, b) = sum_over(d_q, [&](size_t a) HWY_ATTR {
                    return d_heard(i, a) * lanes::all(direction[a * d_q + b]);
                });
            for (size_t j = 0; j <= i; j++)
                d_changes(d, j) = sum_over(
                    d_q, [&](size_t b) HWY_ATTR { return d_moved(0, b) * d_heard(j, b).conj(); });
            d_changes(d, i).re += all(d_stretches[d]) * d_solver.value(i);
        }
        for (size_t j = 0; j <= i; j++) {
            const reals x = d_levels(i, 0).im, y = d_levels(j, 0).im;
            const reals apart = d_solver.value(i) - d_solver.value(j);
            const reals if_equal = hn::IfThenElseZero(x < all(1), all(1));
            const reals wet_part = hn::IfThenElse(apart == all(0), if_equal,
                                                  (d_levels(i, 0).re - d_levels(j, 0).re) / apart);
            const reals difference = x * y * (x + y - all(1)) * wet_part * all(j == i ? 1 : 2);
            for (size_t a = 0; a < m; a++) {
                const lanes weighted = d_changes(a, j) * difference;
                for (size_t b = 0; b <= a; b++)
                    d_curvature(a, b).re +=
                        weighted.re * d_changes(b, j).re + weighted.im * d_changes(b, j).im;
            }
        }
    }

    const whitened_channel& d_channel;
    const double* d_stretches;
    stack d_directions;
    size_t d_n, d_q;
    jacobi d_solver;
    lane_matrix d_heard, d_white, d_moved, d_moment, d_changes;
    lane_matrix d_levels; ///< [mode]: max(σ, 1) as the real part, and its inverse as the other
    lane_matrix d_curvature;
    log1p_sum d_logs;
    double d_power = 0;
};

filling fill_modes(const whitened_channel& channel, const double* stretches, stack directions,
                   cdouble* moment, double* curvature)
{
    dual_sums sums(channel, stretches, directions);
    for (size_t first = 0; first < channel.base.count; first += n_lanes)
        sums.add(first);
    return sums.means(moment, curvature);
}

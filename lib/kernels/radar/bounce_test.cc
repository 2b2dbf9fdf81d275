// SPDX-License-Identifier: GPL-3.0-or-later
#include "bounce_test.h"

#include "cholesky.h"

namespace gr::dfrc::radar
{
namespace
{

/// Where a bounce may lie from the direct echo.
constexpr double earliest_bounce_m = -1.5, latest_bounce_m = 20, fastest_bounce_mps = 7;
/// By a wall that is close, a bounce is nearly like a point. A second object that is so near and
/// so much weaker is rare, so there it is enough that a bounce explains the last share as much.
constexpr double close_bounce_m = 5.5, weak_bounce_share = 0.125, close_bounce_margin = 0.95;
constexpr double usual_bounce_margin = 1.01;
constexpr int bounce_steps_per_cell = 12;

} // namespace

bounce_test::bounce_test(const patch& where, const cfloat* cells, const point& place, double doubt)
    : d_echo(where.echo), d_place(place), d_doubt(doubt), d_matrix(where.matrix_at(cells, place))
{
}

/// The energy of the matrix in the echoes that leave by one angle and return by the other.
double bounce_test::energy_between(double first_sine, double second_sine) const
{
    const int n = d_echo.n_pairs();
    std::vector<cdouble> ways[2];
    matrix gram(2, 2);
    cdouble matched[2];
    for (int i = 0; i < 2; i++) {
        const std::vector<cfloat> tx = d_echo.tx_gains(i ? first_sine : second_sine);
        ways[i].reserve(n);
        for (const cfloat back : steering(d_echo.axes.rx_phase, i ? second_sine : first_sine))
            for (const cfloat out : tx)
                ways[i].emplace_back(back * out);
        matched[i] = dot(ways[i].data(), d_matrix.data(), n);
        for (int j = 0; j <= i; j++) // loaded, since at one angle the two are the same
            gram[i][j] = dot(ways[i].data(), ways[j].data(), n) * (i == j ? 1.01 : 1);
    }
    cholesky(std::move(gram)).whiten(matched);
    return abs2(matched[0]) + abs2(matched[1]);
}

std::optional<point> bounce_test::leg_from(const point& host, double share) const
{
    const geometry& axes = d_echo.axes;
    const double later = axes.cells_apart(d_place, host, range) * axes.resolution[range];
    if (d_echo.n_tx < 2 || d_echo.n_rx < 2 || later < earliest_bounce_m ||
        later > latest_bounce_m || std::abs(d_place[speed] - host[speed]) > fastest_bounce_mps)
        return std::nullopt;
    const double step = axes.resolution[sine] / bounce_steps_per_cell;
    double as_point = 0, as_bounce = 0, wall = 0;
    for (int i = -3; i <= 3; i++) {
        const double near = d_place[sine] + i * step / 2;
        as_point = std::max(as_point, energy_between(near, near));
    }
    for (double other = -1; other < 1; other += step)
        if (const double energy = energy_between(host[sine], other); energy > as_bounce)
            as_bounce = energy, wall = other;
    const bool is_close = share < weak_bounce_share && later < close_bounce_m;
    if (as_bounce < (is_close ? close_bounce_margin : usual_bounce_margin) * as_point + d_doubt)
        return std::nullopt;
    return point{2 * d_place[range] - host[range], 2 * d_place[speed] - host[speed], wall};
}

} // namespace gr::dfrc::radar

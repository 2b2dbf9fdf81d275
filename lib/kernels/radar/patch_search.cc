// SPDX-License-Identifier: GPL-3.0-or-later
#include "patch_search.h"

#include "kernels/support/vector_ops.h"

namespace gr::dfrc::radar
{
namespace
{

/// Legs this close in angle, in resolution cells, lead to one body, which is no longer than this.
constexpr double same_angle_cells = 0.2, longest_body_m = 8;
/// By how much another leg may be longer than a reflector's strongest.
constexpr double least_longer_m = -15, most_longer_m = 35;
/// Its speed differs by no more than this, and this share of the reflector's.
constexpr double leg_speed_mps = 1, leg_speed_share = 0.8;
/// The search cannot show a difference in speed of less than this many cells.
constexpr double same_speed_cells = 0.8;

} // namespace

bool can_share(const geometry& axes, const reflector& object, const point& leg)
{
    const point& known = object.main_leg();
    const double longer = leg[range] - known[range], faster = std::abs(leg[speed] - known[speed]);
    if (std::abs(axes.cells_apart(known, leg, sine)) < same_angle_cells)
        return std::abs(longer) < longest_body_m && faster < axes.resolution[speed] / 2;
    return least_longer_m < longer && longer < most_longer_m &&
           faster < leg_speed_mps + leg_speed_share * std::abs(known[speed]);
}

patch_search::patch_search(const patch& where) : d_patch(where)
{
    const geometry& axes = where.echo.axes;
    const int n_speeds = where.echo.n_used > 1 ? static_cast<int>(4 * patch::speed_reach) : 1;
    const int n_ranges = static_cast<int>(4 * patch::range_reach);
    const auto along = [&](axis which, int i, int count) {
        return where.centre[which] + (i - (count - 1) / 2.0) / 2 * axes.resolution[which];
    };
    for (int v = 0; v < n_speeds; v++)
        for (int r = 0; r < n_ranges; r++)
            d_places.push_back({along(range, r, n_ranges), along(speed, v, n_speeds), 0});
    const rows<cfloat> signatures = where.signatures(d_places);
    d_filters = rows<cfloat>(where.width, padded<float>(n_places()));
    for (int i = 0; i < n_places(); i++) {
        const float gain = 1 / std::sqrt(simd::energy(signatures[i], where.width) + 1e-3f);
        for (int cell = 0; cell < where.width; cell++)
            d_filters[cell][i] = gain * std::conj(signatures[i][cell]);
    }
    const double widest = std::min(1.0, axes.period[sine] / 2);
    const int half = static_cast<int>(std::ceil(4 * widest / axes.resolution[sine]));
    for (int s = -half; s <= half; s++) {
        d_sines.push_back(widest * s / half);
        d_tx.push_back(where.echo.tx_gains(d_sines.back()));
        d_rx.push_back(steering(axes.rx_phase, d_sines.back()));
    }
}

std::array<addition, 2> patch_search::best(const patch_fit& fit, bool seeks_legs) const
{
    const sounding& echo = d_patch.echo;
    rows<cfloat> matched(echo.n_pairs(), d_filters.length());
    combine(fit.residual.data(), {d_filters[0], d_patch.width, matched.length()}, matched.length(),
            {matched[0], echo.n_pairs(), matched.length()});
    std::array<addition, 2> found;
    seek_point(matched, found[0]);
    // It takes two arrays to tell where an echo leaves from where it returns.
    const int most = std::min({most_legs, 2 * echo.n_tx - 1, 2 * echo.n_rx - 1});
    for (int host = 0; seeks_legs && host < static_cast<int>(fit.objects.size()); host++)
        if (fit.objects[host].n_legs() < most)
            seek_leg(matched, fit.objects[host], host, found[1]);
    return found;
}

/// Steers each place to [sine][place]. An array with one set of gains keeps it for every sine.
rows<cfloat> patch_search::beams(const rows<cfloat>& matched, const std::vector<gains>& rx,
                                 const std::vector<gains>& tx) const
{
    const int n_pairs = d_patch.echo.n_pairs(), length = matched.length();
    std::vector<cfloat> weights;
    weights.reserve(n_sines() * n_pairs);
    for (int s = 0; s < n_sines(); s++)
        for (const cfloat back : rx[s % rx.size()])
            for (const cfloat out : tx[s % tx.size()])
                weights.push_back(std::conj(back * out));
    simd::scale(weights.data(), 1 / std::sqrt(simd::energy(weights.data(), n_pairs)),
                n_sines() * n_pairs, weights.data());
    rows<cfloat> steered(n_sines(), length);
    combine(weights.data(), {matched[0], n_pairs, length}, length, {steered[0], n_sines(), length});
    return steered;
}

void patch_search::seek_point(const rows<cfloat>& matched, addition& best) const
{
    const rows<cfloat> direct = beams(matched, d_rx, d_tx);
    for (int s = 0; s < n_sines(); s++)
        for (int i = 0; i < n_places(); i++)
            if (abs2(direct[s][i]) > best.energy && d_patch.suits(d_places[i]))
                best = {abs2(direct[s][i]), {d_places[i][range], d_places[i][speed], d_sines[s]}};
}

void patch_search::seek_leg(const rows<cfloat>& matched, const reflector& object, int host,
                            addition& best) const
{
    const sounding& echo = d_patch.echo;
    const point& known = object.main_leg();
    const gains tx = echo.tx_gains(known[sine]), rx = steering(echo.axes.rx_phase, known[sine]);
    const rows<cfloat> returning = beams(matched, d_rx, {tx}), leaving = beams(matched, {rx}, d_tx);
    for (int s = 0; s < n_sines(); s++) {
        // Near the known leg's own angle, the two ways round are one echo.
        const float shared = std::abs(dot(rx.data(), d_rx[s].data(), echo.n_rx) *
                                      dot(tx.data(), d_tx[s].data(), echo.n_tx)) /
                             echo.n_pairs();
        for (int i = 0; i < n_places(); i++) {
            const float energy = (abs2(returning[s][i]) + abs2(leaving[s][i])) / (1 + shared);
            if (energy <= best.energy)
                continue;
            const point& echo_at = d_places[i];
            const bool keeps_speed =
                std::abs(echo.axes.cells_apart(echo_at, known, speed)) < same_speed_cells;
            const point leg{2 * echo_at[range] - known[range],
                            keeps_speed ? known[speed] : 2 * echo_at[speed] - known[speed],
                            d_sines[s]};
            if (can_share(echo.axes, object, leg))
                best = {energy, leg, host};
        }
    }
}

} // namespace gr::dfrc::radar

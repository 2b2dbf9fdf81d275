// SPDX-License-Identifier: GPL-3.0-or-later
#include "whole_frame.h"

#include "point_terms.h"

#include <numeric>

namespace gr::dfrc::radar
{
namespace
{

constexpr int most_passes = 6, most_orders = 3;
constexpr double longest_pass_cells = 0.4;

} // namespace

/// The least-squares fit of the background. Its regressors are each antenna's signal times each
/// shape across the band, or else that signal on each subcarrier alone.
class whole_frame::still_fit
{
public:
    still_fit(const still_shapes& shapes, const frame_shape& frame, const rows<cfloat>& totals)
        : d_shapes(shapes), d_n_tx(frame.n_tx), d_n(frame.n_subcarriers)
    {
        const int n_shapes = static_cast<int>(d_shapes.size()),
                  size = d_n_tx * std::max(1, n_shapes);
        for (int batch = 0; batch < (n_shapes ? 1 : d_n); batch++) {
            matrix gram(size, size);
            for (int i = 0; i < size; i++)
                for (int j = 0; j <= i; j++) {
                    const cfloat* row = totals[frame.n_pairs() + j % d_n_tx * d_n_tx + i % d_n_tx];
                    gram[i][j] = n_shapes ? 0 : row[batch];
                    for (int k = 0; k < d_n && n_shapes; k++)
                        gram[i][j] +=
                            d_shapes[i / d_n_tx][k] * d_shapes[j / d_n_tx][k] * cdouble(row[k]);
                }
            d_factors.emplace_back(std::move(gram));
        }
        for (int r = 0; r < frame.n_rx; r++)
            echoes.push_back(whitened(totals[r * d_n_tx], frame.width));
    }

    /// Takes the sums of v xᴴ, [tx][subcarrier], to v's coordinates among the regressors.
    std::vector<cdouble> whitened(const cfloat* sums, int width) const
    {
        const int n_shapes = static_cast<int>(d_shapes.size());
        std::vector<cdouble> out(d_n_tx * (n_shapes ? n_shapes : d_n));
        for (int t = 0; t < d_n_tx; t++)
            for (int k = 0; k < d_n; k++) {
                const cdouble value = sums[t * width + k];
                for (int shape = 0; shape < n_shapes; shape++)
                    out[shape * d_n_tx + t] += d_shapes[shape][k] * value;
                if (!n_shapes)
                    out[k * d_n_tx + t] = value;
            }
        for (size_t batch = 0; batch < d_factors.size(); batch++)
            d_factors[batch].whiten(&out[batch * d_n_tx]);
        return out;
    }

    /// The same for a wave, from its `match` on x xᴴ, which starts at some row.
    std::vector<cdouble> coordinates(rows<cfloat> matched, int first) const
    {
        std::transform(matched[first], matched[first + d_n_tx], matched[first],
                       point_terms::conjugate);
        return whitened(matched[first], matched.length());
    }

    std::vector<std::vector<cdouble>> echoes; ///< [rx] the coordinates of the echo

private:
    const still_shapes& d_shapes;
    const int d_n_tx, d_n;
    std::vector<cholesky> d_factors;
};

/// The terms' inner products, outside the background.
struct whole_frame::products {
    matrix gram;
    std::vector<cdouble> matched; ///< with the echo
    /// With what a unit amplitude adds to the sums, as its phase turns within each part.
    std::vector<cdouble> turning;
};

whole_frame::whole_frame(const geometry& axes, const interval& frames)
    : d_axes(axes), d_frames(frames), d_shape(frames.shape),
      d_n_cells(frames.symbols_used() * axes.n_subcarriers()),
      d_totals(d_shape.n_moments(), d_shape.width), d_covariance(d_shape.n_tx, d_shape.n_tx)
{
    const int length = frames.totals.length();
    for (int f = 0; f < axes.n_frames; f++)
        if (frames.frames[f].used)
            simd::scale_add(frames.totals[f], 1, length, d_totals[0]);
    for (int i = 0; i < d_shape.n_tx * d_shape.n_tx; i++) {
        const cfloat* row = d_totals[d_shape.n_pairs() + i];
        d_covariance.cells[i] = cdouble(std::accumulate(row, row + d_shape.width, cfloat())) /
                                std::max(1.0, 1.0 * d_n_cells);
    }
}

/// The mean, over each part, of the phase that a speed turns.
std::vector<double> whole_frame::part_gains(double speed_mps) const
{
    const double half = d_axes.speed_phase * speed_mps / 2;
    std::vector<double> gains;
    for (const frame_part& part : d_shape.parts)
        gains.push_back(std::abs(half) < 1e-9
                            ? 1
                            : std::sin(half * part.count) / (part.count * std::sin(half)));
    return gains;
}

/// Some rows of the moments, turned back by a speed and summed over time with the weights 1, t and
/// t², as [order][row × subcarrier].
struct whole_frame::doppler_sum {
    int first_row, n_rows;
    double speed_mps;
    int n_orders;
    std::vector<double> gains; ///< [part]
    rows<cfloat> sums{0, 0};
};

/// Forms them all in one pass, since the moments are too many for the caches.
void whole_frame::form(std::vector<doppler_sum>& wanted) const
{
    const int width = d_shape.width, n_parts = d_shape.n_parts();
    const double centre = (d_shape.n_symbols - 1) / 2.0;
    std::vector<cdouble> turns; // [sum][part]
    for (doppler_sum& each : wanted) {
        each.sums = rows<cfloat>(each.n_orders, each.n_rows * width);
        for (int p = 0; p < n_parts; p++)
            turns.push_back(each.gains[p] *
                            std::polar(1.0, -d_axes.speed_phase * each.speed_mps *
                                                (d_shape.parts[p].middle() - centre)));
    }
    rows<cfloat> frame(most_orders, d_frames.moments.length());
    std::vector<cfloat> weights(most_orders * n_parts), ramp(width);
    for (int f = 0; f < d_axes.n_frames; f++) {
        if (!d_frames.frames[f].used)
            continue;
        const cdouble* turn = turns.data();
        for (doppler_sum& each : wanted) {
            for (int p = 0; p < n_parts; p++, turn++) {
                const double time = d_axes.time(f, d_shape.parts[p].middle());
                cdouble weight = d_frames.is_heard(f, p) ? *turn : 0;
                for (int order = 0; order < each.n_orders; order++, weight *= time)
                    weights[order * n_parts + p] = cfloat(weight);
            }
            const int length = each.sums.length(), n_rows = each.n_orders * each.n_rows;
            const rows_in parts{d_frames.moments[f * n_parts] + each.first_row * width, n_parts,
                                d_frames.moments.length()};
            combine(weights.data(), parts, length, {frame[0], each.n_orders, length});
            const double phase = -d_axes.speed_phase * each.speed_mps * d_axes.time(f, centre);
            d_axes.ramp(phase, phase * d_axes.relative_step, ramp.data());
            modulate({frame[0], n_rows, width}, ramp.data(), width, {each.sums[0], n_rows, width},
                     into::add);
        }
    }
}

/// What a speed's turning within each part adds to the sums of x xᴴ, to first order: with the
/// weights 1 and t, and turned back as a `doppler_sum` is.
rows<cfloat> whole_frame::lag_sums(double speed_mps, double gain) const
{
    const int length = d_frames.lag.length();
    const double rate = d_axes.speed_phase * speed_mps;
    const cdouble slope(0, rate * gain);
    rows<cfloat> sums(3, length);
    for (int f = 0; f < d_axes.n_frames; f++) {
        const double time = d_axes.time(f, (d_shape.n_symbols - 1) / 2.0);
        const cfloat weights[] = {cfloat(slope), cfloat(slope * time),
                                  cfloat(-slope * std::polar(1.0, -rate * time))};
        if (d_frames.frames[f].used)
            combine(weights, {d_frames.lag[f], 1, 0}, length, {sums[0], 3, length}, into::add);
    }
    return sums;
}

whole_frame::products whole_frame::correlate(const still_fit& still,
                                             const std::vector<point>& places) const
{
    const int count = static_cast<int>(places.size()), n = count * n_terms;
    const int n_tx = d_shape.n_tx, n_rx = d_shape.n_rx, width = d_shape.width;
    const int sent_row = d_shape.n_pairs(), n_sent = n_tx * n_tx;

    products found{matrix(n, n), std::vector<cdouble>(n), std::vector<cdouble>(n)};
    // For each point, its own sums, and then those that it shares with each earlier one and itself.
    std::vector<doppler_sum> wanted;
    for (int i = 0; i < count; i++) {
        const std::vector<double> gains = part_gains(places[i][speed]);
        wanted.push_back({0, d_shape.n_moments(), places[i][speed], 2, gains});
        for (int j = 0; j <= i; j++) {
            std::vector<double> both = part_gains(places[j][speed]);
            std::transform(both.begin(), both.end(), gains.begin(), both.begin(),
                           std::multiplies());
            wanted.push_back(
                {sent_row, n_sent, places[i][speed] - places[j][speed], most_orders, both});
        }
    }
    form(wanted);

    auto next = wanted.cbegin();
    std::vector<point_terms> terms;
    std::vector<std::vector<cdouble>> in_background;
    for (int i = 0; i < count; i++) {
        const point_terms& own = terms.emplace_back(d_axes, places[i], width);
        const rows<cfloat> lag = lag_sums(places[i][speed], std::pow(next->gains.back(), 2));
        const rows<cfloat>& sums = next++->sums;
        const std::vector<cdouble> lag_in_background =
            still.coordinates(own.match(0, lag[2], n_tx), 0);
        for (int term = 0; term < n_terms; term++) {
            const int order = point_terms::order(term), row = i * n_terms + term;
            const rows<cfloat> matched = own.match(term, sums[order], n_rx + n_tx);
            const auto& shared = in_background.emplace_back(still.coordinates(matched, n_rx));
            const int size = static_cast<int>(shared.size());
            for (int r = 0; r < n_rx; r++)
                found.matched[row] +=
                    std::conj(cdouble(own.rx[term][r])) *
                    (cdouble(std::accumulate(matched[r], matched[r] + width, cfloat())) -
                     dot(shared.data(), still.echoes[r].data(), size));
            found.turning[row] = arrival_overlap(own.rx[term], own.rx[0]) *
                                 (own.finish(0, own.match(term, lag[order], n_tx)) -
                                  dot(shared.data(), lag_in_background.data(), size));
        }
        for (int j = 0; j <= i; j++) {
            const rows<cfloat>& sent = next++->sums;
            for (int a = 0; a < n_terms; a++) {
                const int order = point_terms::order(a), row = i * n_terms + a;
                const rows<cfloat> matched[] = {own.match(a, sent[order], n_tx),
                                                own.match(a, sent[order + 1], n_tx)};
                for (int b = 0; b < n_terms; b++) {
                    const int column = j * n_terms + b;
                    const auto &left = in_background[row], &right = in_background[column];
                    found.gram[row][column] =
                        arrival_overlap(own.rx[a], terms[j].rx[b]) *
                        (terms[j].finish(b, matched[point_terms::order(b)]) -
                         dot(left.data(), right.data(), static_cast<int>(left.size())));
                    if (j < i)
                        found.gram[column][row] = std::conj(found.gram[row][column]);
                }
            }
        }
    }
    return found;
}

std::vector<point_estimate> whole_frame::refine(const still_shapes& shapes,
                                                const std::vector<point>& start, double noise,
                                                double threshold) const
{
    const int count = static_cast<int>(start.size()), n = count * n_terms;
    const still_fit still(shapes, d_shape, d_totals);
    std::vector<point> places = start;
    std::vector<point_estimate> found(count);
    for (int pass = 0; pass < most_passes; pass++) {
        auto [gram, matched, turning] = correlate(still, places);
        matrix echoes(count, count);
        std::vector<cdouble> amplitude(count);
        for (int i = 0; i < count; i++) {
            for (int j = 0; j < count; j++)
                echoes[i][j] = gram[i * n_terms][j * n_terms];
            amplitude[i] = matched[i * n_terms];
        }
        const cholesky of_echoes(std::move(echoes));
        of_echoes.solve(amplitude.data());

        // Term i is weighted by the real unknowns (Re ζ, Im ζ, range, speed, sine) of its point.
        const auto each_slope = [&](int unknown, auto use) {
            const int i = unknown / n_terms, first = i * n_terms, which = unknown % n_terms;
            if (which < 2)
                return use(first, which ? cdouble(0, 1) : 1);
            use(first + which - 1, amplitude[i]);
            if (which - 1 == by_arrival)
                use(first + by_departure, amplitude[i]);
        };
        for (int row = 0; row < n; row++) {
            matched[row] -= turning[row] * amplitude[row / n_terms];
            for (int j = 0; j < count; j++)
                matched[row] -= gram[row][j * n_terms] * amplitude[j];
        }
        matrix information(n, n);
        std::vector<cdouble> step(n);
        for (int u = 0; u < n; u++)
            each_slope(u, [&, &gram = gram, &matched = matched](int row, cdouble left) {
                step[u] += (std::conj(left) * matched[row]).real();
                for (int v = 0; v <= u; v++)
                    each_slope(v, [&](int column, cdouble right) {
                        information[u][v] += (std::conj(left) * gram[row][column] * right).real();
                    });
            });
        const cholesky fisher(std::move(information));
        fisher.solve(step.data());

        double error = 0;
        for (int i = 0; i < count; i++) {
            const cdouble* own = &step[i * n_terms];
            const double before = abs2(amplitude[i]);
            found[i].power = abs2(amplitude[i] + cdouble(own[0].real(), own[1].real()));
            found[i].evidence =
                std::min(before, found[i].power) / of_echoes.inverse_diagonal(i) / noise;
            double cells = 0;
            for (const axis along : {range, speed, sine}) {
                cells = std::hypot(cells, own[2 + along].real() / d_axes.resolution[along]);
                found[i].bound[along] =
                    fisher.inverse_diagonal(i * n_terms + 2 + along) * noise / 2;
            }
            if (found[i].evidence >= threshold) {
                for (const axis along : {range, speed, sine})
                    places[i][along] +=
                        own[2 + along].real() * std::min(1.0, longest_pass_cells / cells);
                // A step that turns phases by φ is wrong by φ²/2, and a cell turns them by about 2.
                error += 10 * std::pow(cells, 4) * before * gram[i * n_terms][i * n_terms].real();
            }
            found[i].place = places[i];
        }
        if (!(error > noise / 2))
            break;
    }
    return found;
}

double whole_frame::illumination(double direction) const
{
    const std::vector<cfloat> a = steering(d_axes.tx_phase, direction);
    cdouble sum = 0;
    for (int t = 0; t < d_shape.n_tx; t++)
        for (int u = 0; u < d_shape.n_tx; u++)
            sum += cdouble(a[t] * std::conj(a[u])) * d_covariance[t][u];
    return sum.real();
}

/// For the angle this is antennas/crb.py's formula.
point whole_frame::lone_bound(double direction, double power, double noise) const
{
    const std::vector<cfloat> a = steering(d_axes.tx_phase, direction);
    cdouble cross = 0, slope = 0;
    for (int t = 0; t < d_shape.n_tx; t++)
        for (int u = 0; u < d_shape.n_tx; u++) {
            const cdouble term = cdouble(a[t] * std::conj(a[u])) * d_covariance[t][u];
            cross += term * d_axes.tx_phase[t];
            slope += term * d_axes.tx_phase[t] * d_axes.tx_phase[u];
        }
    const auto mean_square = [](const auto& values) {
        return std::inner_product(values.begin(), values.end(), values.begin(), 0.0) /
               values.size();
    };
    const double lit = illumination(direction);
    const double duration = d_axes.speed_phase * d_frames.frames_used() * d_axes.frame_symbols;
    const point spread{mean_square(d_axes.subcarriers) * d_axes.range_phase * d_axes.range_phase,
                       duration * duration / 12,
                       mean_square(d_axes.rx_phase) +
                           std::max(0.0, slope.real() - abs2(cross) / lit) / lit};
    const double snr = power * lit * d_n_cells * d_shape.n_rx / noise;
    return {0.5 / (snr * spread[range]), 0.5 / (snr * spread[speed]), 0.5 / (snr * spread[sine])};
}

} // namespace gr::dfrc::radar

// SPDX-License-Identifier: GPL-3.0-or-later
#include "whole_frame.h"

#include "kernels/support/simd.h"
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
    std::vector<cfloat> is_used, ones(d_shape.width, 1);
    for (const auto& frame : frames.frames)
        is_used.emplace_back(frame.used);
    const int length = frames.totals.length();
    rows<float> sums(1, 2 * length);
    add_turned(is_used.data(), 1, {frames.totals[0], axes.n_frames, length}, d_shape.n_rows(),
               d_shape.width, ones.data(), sums[0]);
    std::copy_n(unpacked(sums, 0)[0], d_shape.n_moments() * d_shape.width, d_totals[0]);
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

/// Takes what `add_turned` made of the stored rows from `first_row` on to the moments that they
/// stand for, [sum][moment × subcarrier].
rows<cfloat> whole_frame::unpacked(const rows<float>& sums, int first_row) const
{
    const int width = d_shape.width, first_moment = first_row ? d_shape.n_pairs() : 0;
    rows<cfloat> out(sums.count(), (d_shape.n_moments() - first_moment) * width);
    simd::dispatch([&] {
        for (int sum = 0; sum < sums.count(); sum++)
            d_shape.for_each_term([&](int row, int moment, cfloat factor) {
                if (row < first_row)
                    return;
                const float *re = sums[sum] + 2 * (row - first_row) * width, *im = re + width;
                float* total = parts(out[sum] + (moment - first_moment) * width);
#pragma omp simd
                for (int k = 0; k < width; k++) {
                    total[2 * k] += factor.real() * re[k] - factor.imag() * im[k];
                    total[2 * k + 1] += factor.real() * im[k] + factor.imag() * re[k];
                }
            });
    });
    return out;
}

/// The moments from some stored row on, turned back by a speed and summed over time with the
/// weights 1, t and t².
struct whole_frame::doppler_sum {
    int first_row;
    double speed_mps;
    int n_orders;
    std::vector<double> gains; ///< [part]
    rows<cfloat> sums{0, 0};   ///< [order][moment × subcarrier]
    rows<cfloat> lag{0, 0};    ///< of a point's own sums: its `lag_sums`
};

/// For each point, its own sums, and then those that it shares with each earlier one and itself.
/// They are formed in one pass, since the moments are too many for the nearer caches.
std::vector<whole_frame::doppler_sum> whole_frame::form(const std::vector<point>& places) const
{
    std::vector<doppler_sum> wanted;
    for (size_t i = 0; i < places.size(); i++) {
        const std::vector<double> gains = part_gains(places[i][speed]);
        wanted.push_back({0, places[i][speed], 2, gains});
        wanted.back().lag = lag_sums(places[i][speed], std::pow(gains.back(), 2));
        for (size_t j = 0; j <= i; j++) {
            std::vector<double> both = part_gains(places[j][speed]);
            std::transform(both.begin(), both.end(), gains.begin(), both.begin(),
                           std::multiplies());
            wanted.push_back(
                {d_shape.n_cross_rows(), places[i][speed] - places[j][speed], most_orders, both});
        }
    }

    const int width = d_shape.width, n_parts = d_shape.n_parts();
    const double centre = (d_shape.n_symbols - 1) / 2.0;
    std::vector<cdouble> turns; // [sum][part]
    std::vector<rows<float>> sums;
    for (const doppler_sum& each : wanted) {
        sums.emplace_back(each.n_orders, 2 * (d_shape.n_rows() - each.first_row) * width);
        for (int p = 0; p < n_parts; p++)
            turns.push_back(each.gains[p] *
                            std::polar(1.0, -d_axes.speed_phase * each.speed_mps *
                                                (d_shape.parts[p].middle() - centre)));
    }
    std::vector<cfloat> weights(most_orders * n_parts), ramp(width);
    for (int f = 0; f < d_axes.n_frames; f++)
        for (size_t i = 0; i < wanted.size() && d_frames.frames[f].used; i++) {
            const doppler_sum& each = wanted[i];
            for (int p = 0; p < n_parts; p++) {
                const double time = d_axes.time(f, d_shape.parts[p].middle());
                cdouble weight = d_frames.is_heard(f, p) ? turns[i * n_parts + p] : 0;
                for (int order = 0; order < each.n_orders; order++, weight *= time)
                    weights[order * n_parts + p] = cfloat(weight);
            }
            const double phase = -d_axes.speed_phase * each.speed_mps * d_axes.time(f, centre);
            d_axes.ramp(phase, phase * d_axes.relative_step, ramp.data());
            const reals_in parts{d_frames.moments[f * n_parts] + each.first_row * width, n_parts,
                                 d_frames.moments.length()};
            add_turned(weights.data(), each.n_orders, parts, d_shape.n_rows() - each.first_row,
                       width, ramp.data(), sums[i][0]);
        }
    for (size_t i = 0; i < wanted.size(); i++)
        wanted[i].sums = unpacked(sums[i], wanted[i].first_row);
    return wanted;
}

/// What a speed's turning within each part adds to the sums of x xᴴ, to first order: with the
/// weights 1 and t, and turned back as a `doppler_sum` is.
rows<cfloat> whole_frame::lag_sums(double speed_mps, double gain) const
{
    const int n = d_axes.n_frames, length = d_frames.lag.length();
    const double rate = d_axes.speed_phase * speed_mps;
    std::vector<cfloat> weights(3 * n), slope(d_shape.width, cfloat(0, rate * gain));
    for (int f = 0; f < n; f++)
        if (const double time = d_axes.time(f, (d_shape.n_symbols - 1) / 2.0);
            d_frames.frames[f].used) {
            weights[f] = 1;
            weights[n + f] = time;
            weights[2 * n + f] = -std::polar(1.0, -rate * time);
        }
    rows<float> sums(3, 2 * length);
    add_turned(weights.data(), 3, {d_frames.lag[0], n, length}, d_shape.n_own_rows(), d_shape.width,
               slope.data(), sums[0]);
    return unpacked(sums, d_shape.n_cross_rows());
}

whole_frame::products whole_frame::correlate(const still_fit& still,
                                             const std::vector<point>& places,
                                             const std::vector<doppler_sum>& formed) const
{
    const int count = static_cast<int>(places.size()), n = count * n_terms;
    const int n_tx = d_shape.n_tx, n_rx = d_shape.n_rx, width = d_shape.width;
    products found{matrix(n, n), std::vector<cdouble>(n), std::vector<cdouble>(n)};
    auto next = formed.cbegin();
    std::vector<point_terms> terms;
    std::vector<std::vector<cdouble>> in_background;
    for (int i = 0; i < count; i++) {
        const point_terms& own = terms.emplace_back(d_axes, places[i], width);
        const rows<cfloat>& lag = next->lag;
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
    std::vector<doppler_sum> formed = form(places);
    for (int pass = 0; pass < most_passes; pass++) {
        auto [gram, matched, turning] = correlate(still, places, formed);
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

        double error = 0, error_by_speed = 0;
        const std::vector<point> last = places;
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
                const double energy = 10 * before * gram[i * n_terms][i * n_terms].real();
                error += energy * std::pow(cells, 4);
                error_by_speed +=
                    energy * std::pow(own[2 + speed].real() / d_axes.resolution[speed], 4);
            }
            found[i].place = places[i];
        }
        if (!(error > noise / 2))
            break;
        if (error_by_speed > noise / 8)
            formed = form(places);
        else // only another speed needs new sums, so that step is left for the last pass
            for (int i = 0; i < count; i++)
                places[i][speed] = last[i][speed];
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

} // namespace gr::dfrc::radar

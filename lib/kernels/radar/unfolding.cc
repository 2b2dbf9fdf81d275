// SPDX-License-Identifier: GPL-3.0-or-later
// The part of whole_frame that reads a speed from the symbols between the soundings.
#include "point_terms.h"
#include "whole_frame.h"

#include <numeric>

namespace gr::dfrc::radar
{
namespace
{

/// A faster speed must explain this many times the energy of a slower one.
constexpr double unfolding_margin = 1.3;
/// Its amplitude must be within this factor of the sounding's.
constexpr double amplitude_tolerance = 1.8;

} // namespace

/// The matched filter of a peak on each part, [frame × part], less what the still echo and the
/// known ones give there.
std::vector<cdouble> whole_frame::match_parts(const rows<cfloat>& still, const point& place,
                                              const std::vector<known_point>& known) const
{
    const int n_tx = d_shape.n_tx, n_rx = d_shape.n_rx, width = d_shape.width;
    const int n_parts = d_shape.n_parts(), count = d_axes.n_frames * n_parts;
    const int length = d_frames.moments.length();
    const point_terms own(d_axes, place, width);
    rows<cfloat> filter(d_shape.n_moments(), width), wave(n_tx, width), leaked(n_tx, width);
    combine(own.tx[0].data(), {own.band[0], 1, 0}, width, {wave[0], n_tx, width});
    combine(own.rx[0].data(), {wave[0], 1, 0}, n_tx * width, {filter[0], n_rx, n_tx * width});
    // An echo H x gives H Σ x xᴴ, so it is taken out by a filter on those sums.
    const auto cancel = [&] {
        std::transform(leaked[0], leaked[n_tx], leaked[0], [](cfloat z) { return -std::conj(z); });
        for (int t = 0; t < n_tx; t++)
            modulate({wave[0], n_tx, width}, leaked[t], width,
                     {filter[(n_rx + t) * n_tx], n_tx, width});
    };
    // Applies the filter to the stored rows from `first_row` on.
    const auto match = [&](int first_row) {
        rows<float> weights(2, length);
        d_shape.for_each_term([&](int row, int moment, cfloat factor) {
            for (int k = 0; k < width && row >= first_row; k++) {
                const cfloat weight = factor * std::conj(filter[moment][k]);
                weights[0][row * width + k] += weight.real();
                weights[1][row * width + k] += weight.imag();
            }
        });
        const int start = first_row * width;
        std::vector<cdouble> sums(count);
        project(weights[0] + start, weights[1] + start,
                {d_frames.moments[0] + start, count, length}, length - start, sums.data());
        return sums;
    };
    std::vector<cfloat> beam(n_rx);
    std::transform(own.rx[0].begin(), own.rx[0].end(), beam.begin(), point_terms::conjugate);
    combine(beam.data(), {still[0], n_rx, n_tx * width}, n_tx * width, {leaked[0], 1, 0});
    cancel();
    std::vector<cdouble> matched = match(0);

    for (const auto& [their_place, their_amplitude] : known) {
        const point_terms theirs(d_axes, their_place, width);
        combine(theirs.tx[0].data(), {theirs.band[0], 1, 0}, width, {leaked[0], n_tx, width});
        cancel();
        const std::vector<cdouble> other = match(d_shape.n_cross_rows());
        const cdouble gain = their_amplitude * arrival_overlap(own.rx[0], theirs.rx[0]);
        const double rate = d_axes.speed_phase * their_place[speed];
        const std::vector<double> gains = part_gains(their_place[speed]);
        const cdouble step = std::polar(1.0, rate * d_axes.frame_symbols);
        for (int p = 0; p < n_parts; p++) {
            cdouble turn =
                gain * gains[p] * std::polar(1.0, rate * d_axes.time(0, d_shape.parts[p].middle()));
            for (int f = 0; f < d_axes.n_frames; f++, turn *= step)
                matched[f * n_parts + p] += turn * other[f * n_parts + p];
        }
    }
    return matched;
}

double whole_frame::unfold(const rows<cfloat>& still, const point& place, double amplitude,
                           const std::vector<known_point>& known) const
{
    const int n_parts = d_shape.n_parts();
    const std::vector<cdouble> matched = match_parts(still, place, known);
    std::vector<double> window; // Hamming's
    for (int f = 0; f < d_axes.n_frames; f++)
        window.push_back(0.54 - 0.46 * std::cos(two_pi * (f + 1) / (d_axes.n_frames + 1)));

    // Frames that are evenly spaced by more than one fold the speed more often.
    int spacing = 0, last = -1;
    for (int f = 0; f < d_axes.n_frames; f++)
        if (d_frames.frames[f].used)
            spacing = std::gcd(spacing, last < 0 ? 0 : f - last), last = f;
    const double fold = d_axes.fold_mps / (spacing ? spacing : 16);

    const double unit = d_shape.n_rx * d_axes.n_subcarriers() * illumination(place[sine]);
    const double slowest = std::remainder(place[speed], fold);
    double best = slowest, highest = -1;
    for (int i = 0; (i - 1) / 2 * fold <= d_axes.max_speed_mps; i++) {
        const double candidate = slowest + (i + 1) / 2 * fold * ((i % 2) == (slowest > 0) ? -1 : 1);
        const double rate = d_axes.speed_phase * candidate;
        const std::vector<double> gains = part_gains(candidate);
        const cdouble step = std::polar(1.0, -rate * d_axes.frame_symbols);
        cdouble sum = 0;
        double expected = 0;
        for (int p = 0; p < n_parts; p++) {
            const frame_part& part = d_shape.parts[p];
            cdouble turn = std::polar(1.0, -rate * part.middle());
            for (int f = 0; f < d_axes.n_frames; f++, turn *= step)
                if (d_frames.is_heard(f, p)) {
                    sum += window[f] * turn * matched[f * n_parts + p];
                    expected += window[f] * gains[p] * part.count * unit * amplitude;
                }
        }
        const double ratio = std::abs(sum) / expected;
        const bool fits =
            i == 0 || (ratio < amplitude_tolerance && ratio * amplitude_tolerance > 1);
        if (fits && std::abs(candidate) < 1.1 * d_axes.max_speed_mps + (i == 0) * fold &&
            abs2(sum) > (spacing ? unfolding_margin : 1) * highest)
            best = candidate, highest = abs2(sum);
    }
    return best;
}

} // namespace gr::dfrc::radar

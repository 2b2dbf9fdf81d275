// SPDX-License-Identifier: GPL-3.0-or-later
#include "search_map.h"

#include "kernels/support/simd.h"
#include "kernels/support/vector_ops.h"
#include <gnuradio/fft/fft.h>

namespace gr::dfrc::radar
{
namespace
{

/// A peak between grid points shows on the grid at no less than this share of its power.
constexpr double scalloping = 0.55;
constexpr int noise_samples = 1021;
/// Half the stretch, in resolution cells, that gives a still peak its level.
constexpr double nearby_range_cells = 4;

/// The mean of exponential values with this median, which a few large ones do not raise.
double level_of(std::vector<float>& values)
{
    const auto middle = values.begin() + (values.size() - 1) / 2;
    std::nth_element(values.begin(), middle, values.end());
    return *middle / M_LN2;
}

/// The factor of the number of speeds that leaves `transform_frames` the fewest products.
int cheapest_fold(int n_speeds, int n_frames)
{
    int best = 1;
    for (int fold = 2; fold <= n_speeds; fold++)
        if (n_speeds % fold == 0 && fold + 1.0 * n_frames / fold < best + 1.0 * n_frames / best)
            best = fold;
    return best;
}

} // namespace

struct search_map::transform : gr::fft::fft_complex_rev {
    using gr::fft::fft_complex_rev::fft;
};

search_map::search_map(geometry interval_axes, map_grid points)
    : axes(std::move(interval_axes)), grid(std::move(points)),
      power(grid.n_speeds * grid.sines.size() * grid.n_ranges),
      d_n_sines(static_cast<int>(grid.sines.size())), d_plane(d_n_sines * grid.n_ranges),
      d_transform(std::make_unique<transform>(grid.n_ranges)),
      d_fold(cheapest_fold(grid.n_speeds, static_cast<int>(grid.speed_window.size()))),
      d_n_runs((static_cast<int>(grid.speed_window.size()) + d_fold - 1) / d_fold),
      d_profiles(d_n_runs * d_fold, padded<float>(d_plane))
{
    const int n_low = grid.n_speeds / d_fold;
    std::vector<double> window = grid.speed_window;
    window.resize(d_n_runs * d_fold);
    for (int b = 0; b < d_fold; b++)
        for (int low = 0; low < n_low; low++)
            for (int a = 0; a < d_n_runs; a++)
                d_first_step.emplace_back(
                    std::polar(window[a * d_fold + b], two_pi * low * a / n_low));
    for (int low = 0; low < n_low; low++)
        for (int high = 0; high < d_fold; high++)
            for (int b = 0; b < d_fold; b++)
                d_second_step.emplace_back(
                    std::polar(1.0, two_pi * (high * n_low + low) * b / grid.n_speeds));
}

search_map::~search_map() = default;

void search_map::compute(const sounding& echo)
{
    const int n = axes.n_subcarriers(), half = n / 2, n_frames = echo.n_frames();
    std::vector<cfloat> weights;
    for (const double direction : grid.sines) {
        const std::vector<cfloat> tx = echo.tx_gains(direction);
        for (const cfloat rx : steering(axes.rx_phase, direction))
            for (const cfloat gain : tx)
                weights.push_back(std::conj(rx * gain));
    }
    const double n_pairs = simd::energy(weights.data(), echo.n_pairs());
    double noise_gain = 0, gain = 0;
    for (int f = 0; f < n_frames; f++)
        for (int k = 0; k < n && echo.used[f]; k++) {
            const double weight = grid.speed_window[f] * grid.range_window[k];
            noise_gain += weight * weight * n_pairs;
            gain += weight * n_pairs;
        }
    d_frames_used = echo.n_used;
    d_point_gain = gain * gain / noise_gain;
    std::vector<cfloat> window(echo.width);
    for (int k = 0; k < n; k++)
        window[k] = static_cast<float>(grid.range_window[k] / std::sqrt(noise_gain));

    rows<cfloat> beams(d_n_sines, echo.width);
    const rows_out each_beam{beams[0], d_n_sines, echo.width};
    cfloat* bins = d_transform->get_inbuf();
    std::fill_n(bins, grid.n_ranges, cfloat());
    for (int f = 0; f < n_frames; f++) {
        combine(weights.data(), {echo.channel[f], echo.n_pairs(), echo.width}, echo.width,
                each_beam);
        modulate({beams[0], d_n_sines, echo.width}, window.data(), echo.width, each_beam);
        for (int s = 0; s < d_n_sines; s++) {
            std::copy_n(beams[s], half, bins);
            std::copy_n(beams[s] + half, half, bins + axes.subcarriers[half] - axes.subcarriers[0]);
            d_transform->execute();
            std::copy_n(d_transform->get_outbuf(), grid.n_ranges,
                        d_profiles[f] + s * grid.n_ranges);
        }
    }

    transform_frames();
}

/// A DFT over the frames in two steps. Frame a · `d_fold` + b goes into the sums over a, one for
/// each b and each speed below n_speeds / `d_fold`; they repeat at higher speeds.
void search_map::transform_frames()
{
    constexpr int block = 32; // columns, so that both steps stay in the first cache
    const int n_low = grid.n_speeds / d_fold, stride = d_profiles.length();
    rows<cfloat> sums(d_fold * n_low, block), planes(d_fold, block);
    for (int first = 0; first < d_plane; first += block) {
        const int length = std::min(block, stride - first), n = std::min(block, d_plane - first);
        for (int b = 0; b < d_fold; b++)
            combine(&d_first_step[b * n_low * d_n_runs],
                    {d_profiles[b] + first, d_n_runs, d_fold * stride}, length,
                    {sums[b], n_low, d_fold * block});
        for (int low = 0; low < n_low; low++) {
            combine(&d_second_step[low * d_fold * d_fold], {sums[low * d_fold], d_fold, block},
                    length, {planes[0], d_fold, block});
            simd::dispatch([&, n, count = d_fold, plane = d_plane] {
                for (int high = 0; high < count; high++) {
                    const float* field = parts(planes[high]);
                    float* __restrict out =
                        &power[static_cast<size_t>(high * n_low + low) * plane + first];
                    for (int i = 0; i < n; i++)
                        out[i] = field[2 * i] * field[2 * i] + field[2 * i + 1] * field[2 * i + 1];
                }
            });
        }
    }
}

double search_map::noise() const
{
    // The fastest half of the speeds, where the background has taken nothing away.
    const size_t first = grid.n_speeds / 4 * d_plane, size = (grid.n_speeds + 1) / 2 * d_plane;
    const size_t count = std::min<size_t>(noise_samples, size);
    std::vector<float> sample(count);
    for (size_t i = 0; i < count; i++)
        sample[i] = power[first + i * size / count];
    return level_of(sample);
}

float search_map::at(int v, int s, int r) const
{
    v = (v + grid.n_speeds) % grid.n_speeds;
    r = (r % grid.n_ranges + grid.n_ranges) % grid.n_ranges;
    return power[static_cast<size_t>(v) * d_plane +
                 std::clamp(s, 0, d_n_sines - 1) * grid.n_ranges + r];
}

std::vector<peak> search_map::peaks(double lowest, int most) const
{
    const auto floor = static_cast<float>(scalloping * lowest);
    std::vector<std::pair<float, std::array<int, 3>>> maxima;
    for (int row = 0; row < grid.n_speeds * d_n_sines; row++) {
        const float* line = &power[static_cast<size_t>(row) * grid.n_ranges];
        const int v = row / d_n_sines, s = row % d_n_sines, n = grid.n_ranges;
        int n_high = 0;
        simd::dispatch([&n_high, line, n, floor] {
            int count = 0;
            for (int r = 0; r < n; r++)
                count += line[r] > floor;
            n_high = count;
        });
        for (int r = 0; r < n && n_high; r++) {
            const float here = line[r];
            if (here > floor && here >= line[r ? r - 1 : n - 1] &&
                here > line[r + 1 < n ? r + 1 : 0] &&
                here >=
                    std::max({at(v - 1, s, r), at(v + 1, s, r), at(v, s - 1, r), at(v, s + 1, r)}))
                maxima.push_back({-here, {v, s, r}});
        }
    }
    std::sort(maxima.begin(), maxima.end());
    std::vector<peak> found;
    for (const auto& [height, index] : maxima) {
        const point place{index[2] * axes.period[range] / grid.n_ranges,
                          index[0] * axes.period[speed] / grid.n_speeds, 0};
        // An array's sidelobes are high, so there is one peak for all the angles.
        const auto is_same = [&](const peak& other) {
            return axes.within(other.place, place, 1, 1);
        };
        if (static_cast<int>(found.size()) < most &&
            std::none_of(found.begin(), found.end(), is_same))
            if (const peak next = describe(index[0], index[1], index[2]); next.power >= lowest)
                found.push_back(next);
    }
    return found;
}

/// Fits a parabola to the logarithm of the map along each axis.
peak search_map::describe(int v, int s, int r) const
{
    const double sine_step = d_n_sines > 1 ? grid.sines[1] - grid.sines[0] : 0;
    const point step{axes.period[range] / grid.n_ranges, axes.period[speed] / grid.n_speeds,
                     sine_step};
    peak found{{r * step[range], v * step[speed], grid.sines[s]}, at(v, s, r), 0};
    for (const axis along : {range, speed, sine}) {
        const auto height = [&](int by) {
            return std::log(
                at(v + by * (along == speed), s + by * (along == sine), r + by * (along == range)) +
                1e-300);
        };
        const double slope = height(1) - height(-1), bend = 2 * height(0) - height(1) - height(-1);
        if (bend > 1e-3 && (along != sine || (s > 0 && s < d_n_sines - 1))) {
            found.place[along] += slope / (2 * bend) * step[along];
            found.power *= std::exp(slope * slope / (8 * bend));
        }
    }
    found.power = std::min(found.power, at(v, s, r) / scalloping); // a null next door overbends it
    found.amplitude = std::sqrt(found.power / d_point_gain);
    found.place[speed] = std::remainder(found.place[speed], axes.period[speed]);
    return found;
}

double search_map::level_at(const point& place) const
{
    const double ranges_per_m = grid.n_ranges / axes.period[range];
    const auto r = static_cast<int>(std::lround(place[range] * ranges_per_m));
    const auto v = static_cast<int>(std::lround(place[speed] * grid.n_speeds / axes.period[speed]));
    const auto s = static_cast<int>(
        std::lround((place[sine] / (grid.sines.back() + 1e-9) + 1) * (d_n_sines - 1) / 2));
    std::vector<float> line;
    if (grid.n_speeds == 1) {
        const auto reach =
            static_cast<int>(nearby_range_cells * axes.resolution[range] * ranges_per_m);
        for (int other = 0; other < d_n_sines; other++)
            for (int i = -reach; i < reach; i++)
                line.push_back(at(0, other, r + i));
        return level_of(line);
    }
    for (int other = 0; other < grid.n_ranges; other++)
        line.push_back(at(v, s, other));
    const double level = level_of(line);
    // With few frames, a target's own peak would raise the other median.
    if (d_frames_used < 16)
        return level;
    line.clear();
    for (int other = 0; other < grid.n_speeds; other++)
        line.push_back(at(other, s, r));
    return std::max(level, level_of(line));
}

} // namespace gr::dfrc::radar

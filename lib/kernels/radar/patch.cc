// SPDX-License-Identifier: GPL-3.0-or-later
#include "patch.h"

#include "kernels/support/vector_ops.h"

namespace gr::dfrc::radar
{

patch::patch(const sounding& source, const point& middle) : echo(source), centre(middle)
{
    const geometry& axes = echo.axes;
    const int n = axes.n_subcarriers(), n_frames = echo.n_frames(), n_pairs = echo.n_pairs();
    const auto& over_frames = echo.time_terms();
    const auto& over_band = echo.band_terms();
    const int n_times = d_n_times = static_cast<int>(over_frames.size());
    const int n_tones = d_n_tones = static_cast<int>(over_band.size());
    width = padded<float>(n_times * n_tones);

    d_by_frame = rows<cfloat>(n_frames, padded<float>(2 * n_times + 2));
    d_constant.resize(n_times);
    rows<cfloat> sums(n_times, echo.channel.length());
    aligned_vector<cfloat> ramp(echo.width);
    std::vector<cfloat> turns(n_frames);
    const double rate = axes.speed_phase * centre[speed];
    phasors(-rate * echo.time[0], -rate * axes.frame_symbols, n_frames, turns.data());
    for (int f = 0; f < n_frames; f++) {
        if (!echo.used[f])
            continue;
        const cfloat turn = turns[f], slope(0, axes.speed_phase * echo.time[f]);
        cfloat* row = d_by_frame[f];
        for (int q = 0; q < n_times; q++) {
            d_constant[q] += row[q] = turn * static_cast<float>(over_frames[q][f]);
            row[n_times + q] = row[q] * slope;
        }
        row[2 * n_times] = 1.0f / echo.n_used;
        row[2 * n_times + 1] = row[2 * n_times] * slope;
    }
    const rows<cfloat> ramps = axes.migration(-centre[speed], echo.time[0], n_frames, echo.width);
    sum_frames({d_by_frame[0], n_frames, d_by_frame.length()}, {ramps[0], n_frames, echo.width},
               {echo.channel[0], n_frames, sums.length()}, n_pairs, echo.width,
               {sums[0], n_times, sums.length()});

    d_by_subcarrier = rows<cfloat>(echo.width, padded<float>(4 * n_tones));
    axes.delay(-centre[range], ramp.data());
    for (int m = 0; m < n_tones; m++) {
        std::vector<cdouble> term(n), taken(n);
        for (int k = 0; k < n; k++)
            term[k] = cdouble(ramp[k]) * over_band[m][k];
        for (const std::vector<double>& shape : echo.background_shapes) {
            cdouble share = 0;
            for (int k = 0; k < n; k++)
                share += term[k] * shape[k];
            for (int k = 0; k < n; k++)
                taken[k] += share * shape[k];
        }
        for (int k = 0; k < n; k++) {
            const cfloat slope(0, axes.range_phase * axes.subcarriers[k]);
            cfloat* row = d_by_subcarrier[k] + m;
            row[0] = cfloat(term[k]);
            row[2 * n_tones] = echo.background_shapes.empty() ? row[0] : cfloat(taken[k]);
            row[n_tones] = row[0] * slope;
            row[3 * n_tones] = row[2 * n_tones] * slope;
        }
    }

    rows<cfloat> tones(n_times * n_pairs, padded<float>(n_tones));
    combine(sums[0], {d_by_subcarrier[0], echo.width, d_by_subcarrier.length()}, tones.length(),
            {tones[0], n_times * n_pairs, tones.length()});
    cells.resize(length());
    for (int q = 0; q < n_times; q++)
        for (int pair = 0; pair < n_pairs; pair++)
            std::copy_n(tones[q * n_pairs + pair], n_tones, &cells[pair * width + q * n_tones]);
}

std::vector<cdouble> patch::matrix_at(const cfloat* data, const point& place) const
{
    const rows<cfloat> signature = signatures({place});
    std::vector<cdouble> pairs(echo.n_pairs());
    project(signature[0], {data, echo.n_pairs(), width}, width, pairs.data());
    const double norm = std::sqrt(simd::energy(signature[0], width));
    for (cdouble& pair : pairs)
        pair /= norm;
    return pairs;
}

double patch::energy_at(const cfloat* data, const point& place) const
{
    double energy = 0;
    for (const cdouble pair : matrix_at(data, place))
        energy += abs2(pair);
    return energy;
}

double patch::drift_at(const cfloat* data, const point& place) const
{
    rows<cfloat> shapes = signatures({place}, rows_per_place);
    cfloat *steady = shapes[0], *slope = shapes[2];
    simd::scale_add(steady, -simd::inner(slope, steady, width) / simd::energy(steady, width), width,
                    slope);
    double energy = 0;
    for (int pair = 0; pair < echo.n_pairs(); pair++)
        energy += abs2(simd::inner(data + pair * width, slope, width));
    return energy / simd::energy(slope, width);
}

point patch::nearest(point place) const
{
    for (const axis along : {range, speed})
        place[along] =
            centre[along] + std::remainder(place[along] - centre[along], echo.axes.period[along]);
    return place;
}

rows<cfloat> patch::signatures(const std::vector<point>& places, int n_rows) const
{
    const geometry& axes = echo.axes;
    const int count = static_cast<int>(places.size());
    const int n = axes.n_subcarriers(), n_frames = echo.n_frames();
    rows<cfloat> turns(count, n_frames), delays(count, n);
    for (int i = 0; i < count; i++) {
        const double rate = axes.speed_phase * places[i][speed];
        phasors(rate * echo.time[0], rate * axes.frame_symbols, n_frames, turns[i]);
        axes.delay(places[i][range], delays[i]);
    }
    rows<cfloat> times(count, d_by_frame.length()), tones(count, d_by_subcarrier.length());
    combine(turns[0], {d_by_frame[0], n_frames, times.length()}, times.length(),
            {times[0], count, times.length()});
    combine(delays[0], {d_by_subcarrier[0], n, tones.length()}, tones.length(),
            {tones[0], count, tones.length()});

    rows<cfloat> out(count * n_rows, width);
    for (int i = 0; i < count; i++) {
        for (int row = 0; row < n_rows; row++) {
            const int by_range = row == 1, by_speed = row == 2;
            const cfloat *whole = tones[i] + by_range * d_n_tones, *taken = whole + 2 * d_n_tones;
            for (int q = 0; q < d_n_times; q++) {
                const cfloat moving = times[i][by_speed * d_n_times + q];
                const cfloat still = times[i][2 * d_n_times + by_speed] * d_constant[q];
                cfloat* cell = out[row * count + i] + q * d_n_tones;
                for (int m = 0; m < d_n_tones; m++)
                    cell[m] = moving * whole[m] - still * taken[m];
            }
        }
    }
    return out;
}

} // namespace gr::dfrc::radar

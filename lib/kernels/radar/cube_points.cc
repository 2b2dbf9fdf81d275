// SPDX-License-Identifier: GPL-3.0-or-later
#include "cube_points.h"

#include "cholesky.h"
#include "kernels/support/simd.h"
#include "kernels/support/vector_ops.h"

#include <numeric>

namespace gr::dfrc::radar
{
namespace
{

/// exp(j (start[k] + factor · slope[k])), for phases in turns. The library's sines would not
/// vectorise.
void phasors(const float* start, const float* slope, float factor, int n, float* re, float* im)
{
    constexpr float rounder = 3 << 22; // adding it leaves no fraction
#pragma omp simd
    for (int k = 0; k < n; k++) {
        const float turns = start[k] + factor * slope[k];
        const float half = float(M_PI) * (turns - (turns + rounder - rounder));
        float sine = 1, cosine = 1; // Taylor's series, at half the angle
#pragma GCC unroll 6
        for (int i = 12; i > 0; i -= 2) {
            sine = 1 - half * half * (1.0f / (i * (i + 1))) * sine;
            cosine = 1 - half * half * (1.0f / (i * (i - 1))) * cosine;
        }
        sine *= half;
        re[k] = cosine * cosine - sine * sine;
        im[k] = 2 * sine * cosine;
    }
}

} // namespace

cube_points::cube_points(const cfloat* cube, cube_axes axes)
    : d_axes(std::move(axes)), d_n_times(d_axes.time_s.size()), d_n_tones(d_axes.by_range.size()),
      d_n_pairs(d_axes.rx_phase.size() * d_axes.tx_phase.size()),
      d_width(in_whole_tiles(d_n_tones)), d_data(d_n_times, 2 * d_n_pairs * d_width),
      d_rest(d_n_times, d_data.length()), d_still(2, d_data.length())
{
    for (int t = 0; t < d_n_times; t++)
        for (int k = 0; k < d_n_tones; k++)
            for (int pair = 0; pair < d_n_pairs; pair++, cube++) {
                d_data[t][2 * pair * d_width + k] = cube->real();
                d_data[t][(2 * pair + 1) * d_width + k] = cube->imag();
            }
    take_still(d_data, d_still[0]);
}

void cube_points::take_still(rows<float>& values, float* still) const
{
    const int length = values.length();
    const double count = std::accumulate(d_axes.used.begin(), d_axes.used.end(), 0.0);
    std::vector<double> mean(length), shaped(d_width);
    simd::dispatch([&] {
        for (int t = 0; t < d_n_times; t++)
            if (const float* snapshot = values[t]; d_axes.used[t])
#pragma omp simd
                for (int i = 0; i < length; i++)
                    mean[i] += snapshot[i];
        for (int row = 0; row < length; row += d_width) {
            std::fill(shaped.begin(), shaped.end(), 0);
            for (const std::vector<double>& shape : d_axes.shapes) {
                const double size = std::inner_product(shape.begin(), shape.end(), &mean[row], 0.0);
                for (int k = 0; k < d_n_tones; k++)
                    shaped[k] += size * shape[k];
            }
            const double* kept = d_axes.shapes.empty() ? &mean[row] : shaped.data();
            for (int k = 0; k < d_width; k++)
                still[row + k] = kept[k] / count;
        }
        for (int t = 0; t < d_n_times; t++) {
            const float weight = d_axes.used[t];
            float* snapshot = values[t];
#pragma omp simd
            for (int i = 0; i < length; i++)
                snapshot[i] = weight * (snapshot[i] - still[i]);
        }
    });
}

/// The transmit array's gains, [tone][tx]. Doppler turns the phase from one sounding symbol to the
/// next, and so mixes the antennas a little.
rows<cfloat> cube_points::departures(const point& place) const
{
    const std::vector<cfloat> a = steering(d_axes.tx_phase, place[sine]),
                              turns = steering(d_axes.late, place[speed]);
    const int n_tx = a.size(), n_symbols = turns.size();
    rows<cfloat> gains(d_n_tones, n_tx);
    for (int k = 0; k < d_n_tones; k++)
        for (int s = 0; s < n_symbols; s++) {
            if (d_axes.sounding.empty()) {
                gains[k][s] = a[s] * turns[s];
                continue;
            }
            const cfloat* sent = &d_axes.sounding[(k * n_symbols + s) * n_tx];
            const cfloat field = turns[s] * std::inner_product(a.begin(), a.end(), sent, cfloat());
            for (int tx = 0; tx < n_tx; tx++)
                gains[k][tx] += d_axes.inverse[(k * n_tx + tx) * n_symbols + s] * field;
        }
    return gains;
}

cube_points::products cube_points::subtract(const std::vector<point>& places,
                                            const std::vector<cdouble>& amplitudes)
{
    const int count = places.size(), n_tx = d_axes.tx_phase.size(), w = d_width;
    // Each point's wave as [point][time], and with the weights 1 and t as [time][point][weight].
    rows<float> waves(count * d_n_times, 2 * w), weighted(d_n_times * count * 2, 2 * w);
    rows<float> gains(count * d_n_pairs, 2 * w), turns(2, w); // the gains' conjugates
    std::vector<std::vector<cdouble>> arrays(2 * count, std::vector<cdouble>(d_n_pairs));
    for (int p = 0; p < count; p++) {
        for (int k = 0; k < d_n_tones; k++) {
            turns[0][k] = d_axes.by_range[k] * places[p][range] / two_pi;
            turns[1][k] = d_axes.by_speed[k] * places[p][speed] / two_pi;
        }
        simd::dispatch([&] {
            for (int t = 0; t < d_n_times; t++) {
                const float time_s = d_axes.time_s[t];
                float *wave = waves[p * d_n_times + t], *both = weighted[(t * count + p) * 2];
                phasors(turns[0], turns[1], time_s, w, wave, wave + w);
                for (int i = 0; i < 2 * w; i++)
                    both[i] = wave[i], both[2 * w + i] = time_s * wave[i];
            }
        });
        const rows<cfloat> sent = departures(places[p]);
        const std::vector<cfloat> b = steering(d_axes.rx_phase, places[p][sine]);
        for (int pair = 0; pair < d_n_pairs; pair++) {
            const int rx = pair / n_tx, tx = pair % n_tx;
            const cfloat factor = cfloat(amplitudes[p]) * b[rx];
            float* row = gains[p * d_n_pairs + pair];
            cfloat sum = 0;
            for (int k = 0; k < d_n_tones; k++) {
                const cfloat gain = factor * sent[k][tx];
                row[k] = gain.real(), row[w + k] = -gain.imag();
                sum += sent[k][tx];
            }
            arrays[p][pair] = b[rx] * sum / float(d_n_tones);
            arrays[count + p][pair] = arrays[p][pair] * (d_axes.rx_phase[rx] + d_axes.tx_phase[tx]);
        }
    }

    cross_moments({waves[0], d_n_times}, {gains[0], d_n_pairs}, count, w, d_rest[0]);
    take_still(d_rest, d_still[1]);
    simd::dispatch([data = d_data[0], rest = d_rest[0], end = d_data[d_n_times]] {
        std::transform(data, end, rest, rest, std::minus());
    });

    rows<float> heard(count * 2, d_data.length()), slopes(4, w); // conjugates, [point][weight]
    cross_moments({weighted[0], 2 * count}, {d_rest[0], d_n_pairs}, d_n_times, w, heard[0]);
    std::fill_n(slopes[0], w, 1);
    std::copy(d_axes.by_range.begin(), d_axes.by_range.end(), slopes[1]);
    std::copy(d_axes.by_speed.begin(), d_axes.by_speed.end(), slopes[2]);
    products found{gram_of(places, arrays), std::vector<cdouble>(4 * count)};
    for (int t = 0; t < d_n_times; t++)
        found.energy += simd::energy(reinterpret_cast<cfloat*>(d_rest[t]), d_n_pairs * w);
    std::vector<cdouble> plain(2 * d_n_pairs), timed(plain.size());
    for (int p = 0; p < count; p++) {
        // One projection gives two sums, as its real and its imaginary part.
        project(slopes[0], slopes[1], {heard[2 * p], 2 * d_n_pairs, w}, w, plain.data());
        project(slopes[2], slopes[3], {heard[2 * p + 1], 2 * d_n_pairs, w}, w, timed.data());
        for (int pair = 0; pair < d_n_pairs; pair++) {
            const cdouble re = plain[2 * pair], im = plain[2 * pair + 1];
            const cdouble sums[] = {{re.real(), im.real()},
                                    {re.imag(), im.imag()},
                                    {timed[2 * pair].real(), timed[2 * pair + 1].real()},
                                    {re.real(), im.real()}};
            for (int term = 0; term < 4; term++)
                found.matched[term * count + p] +=
                    std::conj(sums[term] * arrays[term / 3 * count + p][pair]);
        }
    }
    return found;
}

/// Each term is taken as a product of three: across the band, over time, and over the arrays. That
/// leaves out how Doppler differs across the band, which does not move the best fit.
std::vector<cdouble> cube_points::gram_of(const std::vector<point>& places,
                                          const std::vector<std::vector<cdouble>>& arrays) const
{
    const int count = places.size(), n = 4 * count, n_shapes = d_axes.shapes.size();
    const double n_used = std::accumulate(d_axes.used.begin(), d_axes.used.end(), 0.0);
    const double middle = (d_axes.by_speed.front() + d_axes.by_speed.back()) / 2;
    matrix band(3 * count, d_n_tones), shaped(3 * count, n_shapes), change(2 * count, d_n_times);
    std::vector<cdouble> mean(2 * count);
    for (int p = 0; p < count; p++) {
        for (int k = 0; k < d_n_tones; k++) {
            band[p][k] = std::polar(1.0f, float(d_axes.by_range[k] * places[p][range]));
            band[count + p][k] = band[p][k] * d_axes.by_range[k];
            band[2 * count + p][k] = band[p][k] * d_axes.by_speed[k];
        }
        for (int t = 0; t < d_n_times; t++) {
            change[p][t] = std::polar(d_axes.used[t], middle * places[p][speed] * d_axes.time_s[t]);
            change[count + p][t] = change[p][t] * d_axes.time_s[t];
        }
    }
    for (int i = 0; i < 2 * count; i++) {
        mean[i] = std::accumulate(change[i], change[i] + d_n_times, cdouble()) / n_used;
        for (int t = 0; t < d_n_times; t++)
            change[i][t] -= d_axes.used[t] * mean[i];
    }
    for (int i = 0; i < 3 * count; i++)
        for (int s = 0; s < n_shapes; s++)
            shaped[i][s] =
                std::inner_product(band[i], band[i] + d_n_tones, &d_axes.shapes[s][0], cdouble());

    const auto products_of = [](int size, int length, auto row) {
        matrix gram(size, size);
        for (int i = 0; i < size; i++)
            for (int j = 0; j <= i; j++)
                gram[j][i] = std::conj(gram[i][j] = dot(row(i), row(j), length));
        return gram;
    };
    const matrix of_band = products_of(3 * count, d_n_tones, [&](int i) { return band[i]; }),
                 of_shaped = products_of(3 * count, n_shapes, [&](int i) { return shaped[i]; }),
                 of_change = products_of(2 * count, d_n_times, [&](int i) { return change[i]; }),
                 of_arrays =
                     products_of(2 * count, d_n_pairs, [&](int i) { return &arrays[i][0]; });
    std::vector<cdouble> gram(n * n);
    const auto with = [count](int i, int term) { return (i / count == term) * count + i % count; };
    for (int i = 0; i < n; i++)
        for (int j = 0; j < n; j++) {
            const int a = i % (3 * count), b = j % (3 * count), s = with(i, 2), t = with(j, 2);
            const cdouble unshaped = n_shapes ? of_band[a][b] - of_shaped[a][b] : 0;
            gram[i * n + j] = of_arrays[with(i, 3)][with(j, 3)] *
                              (of_band[a][b] * of_change[s][t] +
                               unshaped * n_used * std::conj(mean[s]) * mean[t]);
        }
    return gram;
}

void cube_points::read(cfloat* rest, cfloat* still) const
{
    const auto at = [this](const float* row, int k, int pair) {
        return cfloat(row[2 * pair * d_width + k], row[(2 * pair + 1) * d_width + k]);
    };
    for (int k = 0; k < d_n_tones; k++)
        for (int pair = 0; pair < d_n_pairs; pair++)
            *still++ = at(d_still[0], k, pair) - at(d_still[1], k, pair);
    for (int t = 0; t < d_n_times; t++)
        for (int k = 0; k < d_n_tones; k++)
            for (int pair = 0; pair < d_n_pairs; pair++)
                *rest++ = at(d_rest[t], k, pair);
}

} // namespace gr::dfrc::radar

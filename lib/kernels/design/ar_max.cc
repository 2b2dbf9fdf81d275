// SPDX-License-Identifier: GPL-3.0-or-later
#include "ar_max.h"

#include "algebra.h"
#include "products.h"
#include "spectra.h"
#include "water_filling.h"

#include <limits>

namespace gr::dfrc::design
{
namespace
{

constexpr double absent_mode = 1e-18, unheard_beam = 1e-20; // of the strongest mode's power
constexpr int most_radar_steps = 50;
constexpr double no_floor = std::numeric_limits<double>::infinity();

/// Water-fills `total` over channels of these gains.
numbers filled(numbers gains, double noise_var, double total)
{
    numbers powers(gains.size());
    for (double& gain : gains)
        gain = gain > 0 ? noise_var / gain : no_floor;
    if (total > 0)
        water_fill(gains.data(), numbers(gains.size(), 1).data(), gains.size(), total,
                   powers.data());
    return powers;
}

/// OP9 for `snr` [subcarrier][mode], from the even `powers`, which it replaces.
void spread_radar_power(const numbers& snr, numbers& powers)
{
    const size_t count = powers.size(), n = snr.size() / count;
    const double mean = powers[0];
    if (n == 1) {
        powers = filled(snr, 1, mean * count);
        return;
    }
    numbers floors(count), widths(count), previous(count);
    for (int step = 0; step < most_radar_steps; step++) {
        for (size_t k = 0; k < count; k++) {
            const auto slope = [&](size_t j) {
                return snr[k * n + j] / (1 + powers[k] * snr[k * n + j]);
            };
            double sum = 0, squares = 0;
            for (size_t j = 0; j < n; j++)
                sum += slope(j);
            for (size_t j = 0; j < n && sum > 0; j++)
                squares += (slope(j) / sum) * (slope(j) / sum);
            widths[k] = squares > 0 ? 1 / squares : 1;
            floors[k] = sum > 0 ? 1 / sum - powers[k] / widths[k] : no_floor;
        }
        previous.swap(powers);
        water_fill(floors.data(), widths.data(), count, mean * count, powers.data());
        const auto is_near = [&](double a, double b) { return std::abs(a - b) <= 1e-9 * mean; };
        if (std::equal(powers.begin(), powers.end(), previous.begin(), is_near))
            break;
    }
}

/// Σ ln(1 + x), with one logarithm for many terms.
struct nats_sum {
    double sum = 0, excess = 0; ///< the latter is Π(1 + x) − 1, so that a tiny sum keeps its digits

    void add(double x)
    {
        if (!(std::max(x, excess) < 1e100))
            sum = total(), excess = 0;
        excess += x + excess * x;
    }

    double total() const { return sum + std::log1p(excess); }
};

} // namespace

double ar_max_weights(const ar_max_problem& p, output_stack on_channel, output_stack on_beams)
{
    const size_t count = p.channel.count, n_rx = p.channel.rows, n = on_channel.cols,
                 n_beams = p.through.cols;
    numbers gains(count * n);
    matrices left(count, n_rx, n);
    modes(p.channel, gains.data(), left.out());
    double strongest = 0;
    for (double* mode = gains.data(); mode < gains.data() + count * n; mode += n) {
        for (size_t i = 0; i < n; i++)
            mode[i] = mode[i] > absent_mode * mode[0] ? mode[i] : 0;
        strongest = std::max(strongest, mode[0]);
    }
    const double rho = strongest > 0 ? p.rho : 0;
    const numbers user = filled(gains, p.noise_var, rho * p.power * count);

    const size_t n_radar_modes = std::min(n, n_beams);
    matrices heard(count, n, n_beams), whitened(n_beams > 1 ? count : 0, n, n_beams);
    numbers snr(count * n_radar_modes);
    nats_sum ideal;
    double loudest = 0;
    for (size_t k = 0, row = 0; k < count; k++)
        for (size_t i = 0; i < n; i++, row++) {
            cdouble* cells = &heard.cells[row * n_beams];
            for (size_t rx = 0; rx < n_rx; rx++)
                for (size_t b = 0; b < n_beams; b++)
                    cells[b] += std::conj(left.cells[(k * n_rx + rx) * n + i]) *
                                p.through[k][rx * n_beams + b];
            const double received = user[row] * gains[row];
            double energy = 0;
            for (size_t b = 0; b < n_beams; b++) {
                energy += abs2(cells[b]);
                if (n_beams > 1)
                    whitened.cells[row * n_beams + b] =
                        cells[b] / std::sqrt(p.noise_var + received);
            }
            if (n_beams == 1)
                snr[k] += energy / (p.noise_var + received);
            loudest = std::max(loudest, energy);
            ideal.add(received / p.noise_var);
        }
    if (n_beams > 1)
        modes(whitened, snr.data(), matrices(count, n, n_radar_modes).out());
    numbers radar(count, (1 - rho) * p.power);
    if (p.is_free && loudest > unheard_beam * strongest)
        spread_radar_power(snr, radar);
    for (size_t k = 0; k < count; k++)
        for (size_t j = 0; j < n_radar_modes; j++)
            ideal.add(radar[k] * snr[k * n_radar_modes + j]);

    matrices among_beams(p.beams.count, n_beams, n_beams);
    gram(adjoint(p.beams), among_beams.out());
    const double kept = cut_to_streams(
        {left, heard, among_beams, gains.data(), user.data(), radar.data()}, on_channel, on_beams);
    if (const double restored = std::sqrt(p.power * count / kept); p.normalize)
        for (const output_stack& weights : {on_channel, on_beams})
            for (size_t i = 0; i < count * weights.rows * n; i++)
                weights.data[i] *= restored;
    return ideal.total() / count;
}

} // namespace gr::dfrc::design

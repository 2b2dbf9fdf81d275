// SPDX-License-Identifier: GPL-3.0-or-later
#include "preamble.h"

#include "constellation.h"
#include "frame_grid.h"
#include "kernels/support/vector_ops.h"

namespace gr::dfrc
{
namespace
{

constexpr int n_versions = 8;
constexpr float least_sync_energy = 8; // over the noise; no header is heard below it
constexpr float least_sync_match = 0.25f;
constexpr float least_votes = 0.65f; // for a version, of all; a wrong one gets half
constexpr int noise_memory = 16;     // frames, lest the loading flicker

} // namespace

preamble_reader::preamble_reader(const frame_layout& l)
    : d_layout(l), d_sounding_energy((l.header_start - l.sounding_start) / l.n_tx),
      d_header_code(make_header_code(l)), d_smoother(l.subcarriers),
      d_sent((l.header_start - l.sounding_start) * l.n_tx, l.n_subcarriers()),
      d_cells(l.pilot_start * l.n_rx, l.n_subcarriers()),
      d_sounded(l.n_tx * l.n_rx, l.n_subcarriers()), d_smoothed(d_sounded),
      d_broadcast(l.n_rx, l.n_subcarriers()), d_row(l.n_subcarriers()),
      d_soft((l.pilot_start - l.header_start) * l.n_subcarriers()), d_bits(d_soft.size())
{
    for (int symbol = l.sounding_start, row = 0; symbol < l.header_start; symbol++)
        for (int tx = 0; tx < l.n_tx; tx++, row++)
            for (int k = 0; k < l.n_subcarriers(); k++)
                d_sent[row][k] =
                    l.spreading_row(symbol, tx)[k] * l.known_row(symbol, 0)[k] / d_sounding_energy;
}

std::optional<frame_plan> preamble_reader::read(const symbol_reader& symbols)
{
    const frame_layout& l = d_layout;
    for (int symbol = 0; symbol < l.pilot_start; symbol++)
        for (int rx = 0; rx < l.n_rx; rx++)
            from_bins(l, symbols.bins(symbol, rx), cells(symbol, rx));
    const int n_cells = l.pilot_start * l.n_rx * l.n_subcarriers();
    // The floor keeps a noiseless link's ratios finite.
    d_noise_floor = 1e-7f * simd::energy(d_cells[0], n_cells) / n_cells + 1e-20f;
    const noise_sum noise = empty_cells();
    const float rough_noise_var = noise.energy / noise.n_cells + d_noise_floor;
    sound(rough_noise_var);
    if (!is_frame(rough_noise_var))
        return std::nullopt;
    auto plan = read_header(false);
    if (!plan)
        plan = read_header(true);
    if (plan)
        update_noise(noise);
    return plan;
}

/// The first sync symbol leaves every other subcarrier empty.
preamble_reader::noise_sum preamble_reader::empty_cells()
{
    noise_sum noise;
    for (int rx = 0; rx < d_layout.n_rx; rx++)
        for (int k = 0; k < d_layout.n_subcarriers(); k++)
            if (d_layout.subcarriers[k] % 2) {
                noise.energy += abs2(cells(0, rx)[k]);
                noise.n_cells++;
            }
    return noise;
}

// The antennas are orthogonal over the sounding symbols, so correlation is least squares.
void preamble_reader::sound(float noise_var)
{
    const frame_layout& l = d_layout;
    const int n = l.n_subcarriers();
    d_sounded.clear();
    for (int tx = 0; tx < l.n_tx; tx++)
        for (int rx = 0; rx < l.n_rx; rx++)
            for (int symbol = l.sounding_start; symbol < l.header_start; symbol++)
                simd::multiply_conj_add(cells(symbol, rx),
                                        d_sent[(symbol - l.sounding_start) * l.n_tx + tx], n,
                                        d_sounded[tx * l.n_rx + rx]);
    d_smoothed = d_sounded;
    d_smoother.smooth(d_smoothed[0], l.n_tx * l.n_rx, noise_var / d_sounding_energy);
    d_broadcast.clear();
    for (int tx = 0; tx < l.n_tx; tx++)
        for (int rx = 0; rx < l.n_rx; rx++)
            simd::multiply_add(d_smoothed[tx * l.n_rx + rx], l.spreading_row(l.header_start, tx), n,
                               d_broadcast[rx]);
}

/// Combines the antennas of a sync or header symbol into d_row.
void preamble_reader::match(int symbol)
{
    std::fill(d_row.begin(), d_row.end(), 0);
    for (int rx = 0; rx < d_layout.n_rx; rx++)
        simd::multiply_conj_add(cells(symbol, rx), d_broadcast[rx], d_row.size(), d_row.data());
}

/// Whether the sounding predicts the second sync symbol, on the subcarriers that every version
/// sends alike. That spares the header's short CRC most of what is no frame.
bool preamble_reader::is_frame(float noise_var)
{
    const frame_layout& l = d_layout;
    match(1);
    cfloat sum = 0;
    for (int k = 0; k < l.n_subcarriers(); k++)
        if (l.subcarriers[k] % 2 == 0)
            sum += d_row[k] * std::conj(l.known_row(1, 0)[k]);
    const float energy = simd::energy(d_broadcast[0], l.n_rx * l.n_subcarriers());
    return energy > least_sync_energy * noise_var && std::abs(sum) > least_sync_match * energy / 2;
}

// Each version turns the odd subcarriers of the second sync symbol by a further eighth of a turn
// from one to the next. Every subcarrier has one vote, however loud a tone makes it.
int preamble_reader::version()
{
    const frame_layout& l = d_layout;
    match(1);
    cfloat even = 0;
    std::array<cfloat, n_versions> odd{};
    for (int k = 0, n_odd = 0; k < l.n_subcarriers(); k++) {
        const cdouble vote = d_row[k] * std::conj(l.known_row(1, 0)[k]);
        (l.subcarriers[k] % 2 ? odd[n_odd++ % n_versions] : even) +=
            cfloat(vote / (std::sqrt(abs2(vote)) + 1e-60));
    }
    int found = 0;
    float best = least_votes * l.n_subcarriers();
    for (int ahead = 0; ahead < n_versions; ahead++) {
        const cfloat step = std::polar<float>(1, -two_pi * ahead / n_versions);
        cfloat sum = 0;
        for (int i = n_versions - 1; i >= 0; i--)
            sum = sum * step + odd[i];
        if (const float votes = std::abs(even + sum); votes > best) {
            best = votes;
            found = 1 + (l.frame_version - 1 + ahead) % n_versions;
        }
    }
    return found;
}

/// Takes a phase slope out of the BPSK in d_row. With many subcarriers and a long sounding, a
/// sampling clock that is not yet known has added one by the time of the header.
void preamble_reader::remove_slope()
{
    const int n = d_row.size();
    cfloat* squares = d_smoothed[0];
    simd::scale(d_row.data(), 1 / std::sqrt(simd::energy(d_row.data(), n) + 1e-30f), n, squares);
    simd::multiply(squares, squares, n, squares);
    double slope = 0;
    for (const int lag : {std::max(n / 32, 1), n / 4}) {
        const cfloat sum = simd::inner(squares + lag, squares, n - lag);
        slope += std::remainder(std::arg(sum) - 2 * slope * lag, two_pi) / (2 * lag);
    }
    simd::phase_ramp(std::polar<float>(1, slope * (n - 1) / 2), -slope, n, squares);
    simd::multiply(d_row.data(), squares, n, d_row.data());
}

std::optional<frame_plan> preamble_reader::read_header(bool is_sloped)
{
    int8_t* soft = d_soft.data();
    float phase = 0;
    for (int symbol = d_layout.header_start; symbol < d_layout.pilot_start; symbol++) {
        match(symbol);
        if (is_sloped)
            remove_slope();
        // The header has no pilots; squaring takes the data out of BPSK.
        cdouble squared = 0;
        double power = 1e-60;
        for (const cdouble cell : d_row) {
            squared += cell * cell;
            power += abs2(cell);
        }
        phase += 0.4 * std::arg(squared * std::polar(1.0, -2.0 * phase));
        const cfloat weight = std::polar<float>(32 / std::sqrt(power / d_row.size()), -phase);
        for (const cfloat cell : d_row)
            *soft++ = to_soft_bit((cell * weight).real());
    }
    return d_header_code->decode(d_soft);
}

/// Two neighbouring symbols through the same weights differ by what was sent, a phase, and noise.
/// `step` is what the later one sent, over what `symbol` did.
void preamble_reader::add_difference(int symbol, const cfloat* step, noise_sum& noise)
{
    const int n = d_layout.n_subcarriers(), n_cells = d_layout.n_rx * n;
    cfloat* expected = d_smoothed[0];
    const cfloat* later = cells(symbol + 1, 0);
    for (int rx = 0; rx < d_layout.n_rx; rx++)
        simd::multiply(cells(symbol, rx), step, n, expected + rx * n);
    const cfloat turn = std::polar(1.0f, std::arg(simd::inner(later, expected, n_cells)));
    simd::scale(expected, -turn, n_cells, expected);
    simd::scale_add(later, 1, n_cells, expected);
    noise.energy += simd::energy(expected, n_cells) / 2;
    noise.n_cells += n_cells;
}

void preamble_reader::update_noise(noise_sum noise)
{
    const frame_layout& l = d_layout;
    const int n = l.n_subcarriers();
    for (int k = 0; k < n; k++)
        d_row[k] = l.known_row(l.sounding_start, 0)[k] * std::conj(l.known_row(1, 0)[k]);
    add_difference(1, d_row.data(), noise);
    d_header_code->last_decoded(d_bits.data());
    for (int symbol = l.header_start; symbol + 1 < l.pilot_start; symbol++) {
        const uint8_t* bits = &d_bits[(symbol - l.header_start) * n];
        for (int k = 0; k < n; k++)
            d_row[k] = bits[k] == bits[n + k] ? 1 : -1;
        add_difference(symbol, d_row.data(), noise);
    }
    const float measured = noise.energy / noise.n_cells + d_noise_floor;
    const bool steady = measured < 2 * d_noise_var && d_noise_var < 2 * measured;
    d_n_steady = steady ? std::min(d_n_steady + 1, noise_memory) : 1;
    d_noise_var = (d_noise_var * (d_n_steady - 1) + measured) / d_n_steady;
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_reader.h"

#include "kernels/link/frame_grid.h"
#include "kernels/support/vector_ops.h"

namespace gr::dfrc::uplink
{
namespace
{

/// The likeness of two symbols of noise is exponential with mean 1. The CRC has the last word.
constexpr float least_likeness = 9;
constexpr float least_noise_share = 1e-6f; // of the signal, so that soft bits stay finite

} // namespace

burst_reader::burst_reader(const slot& shape)
    : d_slot(shape), d_link(shape.link), d_n_cells(d_link.n_rx * d_link.n_subcarriers()),
      d_demodulator(d_link), d_smoother(d_link.subcarriers), d_equaliser(d_link),
      d_bins(d_link.n_rx, shape.n_symbols * d_link.fft_len),
      d_channel(d_link.n_rx, d_link.n_subcarriers()), d_later(d_channel),
      d_cells(shape.n_symbols, d_link.fft_len), d_sinr(shape.n_symbols, d_link.fft_len),
      d_row(d_link.fft_len)
{
    for (int rx = 0; rx < d_link.n_rx; rx++)
        d_antennas.push_back(d_bins[rx]);
}

void burst_reader::demodulate(const rows<cfloat>& samples, int symbol)
{
    const int window = (symbol + 1) * d_link.symbol_len() + d_link.cp_len;
    for (int rx = 0; rx < d_link.n_rx; rx++)
        d_demodulator.demodulate(samples[rx] + window, d_bins[rx] + symbol * d_link.fft_len);
}

/// The channel that one training symbol shows.
void burst_reader::sound(size_t training, int format, rows<cfloat>& channel)
{
    const int n = d_link.fft_len;
    for (int rx = 0; rx < d_link.n_rx; rx++) {
        std::fill(d_row.begin(), d_row.end(), 0);
        simd::multiply_conj_add(d_bins[rx] + d_slot.training()[training] * n,
                                d_slot.known(training, format), n, d_row.data());
        from_bins(d_link, d_row.data(), channel[rx]);
    }
}

/// The format under which the last two training symbols show the same channel.
std::optional<int> burst_reader::find_format(const rows<cfloat>& samples)
{
    const int n = d_link.fft_len, last = d_slot.training().size() - 1;
    const int earlier = d_slot.training()[last - 1], later = d_slot.training()[last];
    demodulate(samples, earlier);
    demodulate(samples, later);
    sound(last - 1, 0, d_channel);
    sound(last, 0, d_later);
    const double energies =
        double{simd::energy(d_channel[0], d_n_cells)} * simd::energy(d_later[0], d_n_cells);

    std::fill(d_row.begin(), d_row.end(), 0);
    for (int rx = 0; rx < d_link.n_rx; rx++)
        simd::multiply_conj_add(d_bins[rx] + later * n, d_bins[rx] + earlier * n, n, d_row.data());
    simd::multiply(d_row.data(), d_slot.known(last - 1, 0), n, d_row.data());
    std::optional<int> best;
    double highest = least_likeness * energies / d_n_cells;
    for (size_t format = d_slot.lowest_format(); format < formats.size(); format++) {
        const cdouble sum = simd::inner(d_row.data(), d_slot.known(last, format), n);
        if (abs2(sum) > highest) {
            highest = abs2(sum);
            best = format;
        }
    }
    return best;
}

/// Takes the channel as constant between two training symbols, but for a steady turn of its phase.
/// All else in which they differ is noise, whose variance is returned.
float burst_reader::equalise(size_t span, heard_burst& burst)
{
    const int first = d_slot.training()[span], last = d_slot.training()[span + 1];
    sound(span, burst.format, d_channel);
    sound(span + 1, burst.format, d_later);
    cfloat *mean = d_channel[0], *difference = d_later[0];
    const float turn = std::arg(simd::inner(d_later[0], d_channel[0], d_n_cells));
    simd::scale(d_later[0], std::polar(1.f, -turn), d_n_cells, difference);
    simd::scale_add(d_channel[0], -1, d_n_cells, difference);
    simd::scale_add(difference, 0.5f, d_n_cells, mean);
    const float noise_var = std::max({simd::energy(difference, d_n_cells) / 2,
                                      least_noise_share * simd::energy(mean, d_n_cells), 1e-30f}) /
                            d_n_cells;
    const float error_var = noise_var / 2 * d_smoother.smooth(mean, d_link.n_rx, noise_var / 2);

    d_equaliser.set_joint(d_channel, {1, 0, 1}, noise_var + error_var);
    cfloat* const cells = d_cells[0];
    for (int symbol = first + 1; symbol < last; symbol++) {
        const cfloat back = std::polar(1.f, -turn * (symbol - first) / (last - first));
        d_equaliser.weights().apply(d_antennas.data(), d_link.n_rx, &cells, 1,
                                    symbol * d_link.fft_len, back);
        std::copy_n(d_equaliser.sinr(0), d_link.fft_len, d_sinr[symbol]);
    }
    for (int k = 0; k < d_link.n_subcarriers(); k++)
        burst.sinr.push_back(d_equaliser.sinr(0)[d_link.bin(k)]);
    return noise_var;
}

/// From the part of the guard that the downlink's echoes have left, and the burst has not reached.
double burst_reader::guard_noise_var(const rows<cfloat>& samples) const
{
    const int n = d_link.fft_len / 2, first = d_link.symbol_len() - d_link.cp_len / 2 - n;
    double energy = 0;
    for (int rx = 0; rx < d_link.n_rx; rx++) {
        const sample_sums sums = sum_samples(samples[rx] + first, n);
        energy += std::max(sums.energy - abs2(sums.values) / n, 0.f);
    }
    return energy / (n * d_link.n_rx) / (d_link.scale * d_link.scale * d_link.fft_len);
}

std::optional<heard_burst> burst_reader::read(const rows<cfloat>& samples, uint32_t frame)
{
    const std::optional<int> format = find_format(samples);
    if (!format)
        return std::nullopt;
    heard_burst burst{*format, {}, 0, {}, {}};
    for (int symbol = 0; symbol < d_slot.n_symbols; symbol++)
        demodulate(samples, symbol);
    double noise_var = guard_noise_var(samples);
    for (size_t span = 0; span + 1 < d_slot.training().size(); span++)
        noise_var = std::min<double>(noise_var, equalise(span, burst));

    const float energy = simd::energy(d_channel[0], d_n_cells);
    burst.snr_db = 10 * std::log10((energy / d_n_cells + 1e-30) / (noise_var + 1e-30));
    cfloat step = 0;
    for (int rx = 0; rx < d_link.n_rx; rx++)
        step += simd::inner(d_channel[rx] + 1, d_channel[rx], d_link.n_subcarriers() - 1);
    if (std::abs(step) > energy / 2)
        burst.delay = -std::arg(step) * d_link.fft_len / two_pi;

    uint64_t key = d_slot.key(frame);
    for (const auto& [cells, config] : d_slot.blocks(*format)) {
        d_soft.resize(config.n_bits);
        d_mapper.demap(cells, d_cells[0], d_sinr[0], d_soft.data());
        const uint8_t* data = d_codec->decode(config, d_soft.data(), key++);
        burst.blocks.emplace_back(data, data ? data + config.n_bytes : data);
    }
    return burst;
}

} // namespace gr::dfrc::uplink

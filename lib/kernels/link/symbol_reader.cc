// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_reader.h"

#include "kernels/support/vector_ops.h"
#include "prefix_sync.h"

namespace gr::dfrc
{
namespace
{

constexpr double most_clock_offset = 200e-6;
constexpr double prefix_cfo_weight = 0.125;
constexpr int symbols_per_exact_turn = 32; // between them, rounding errors pile up

} // namespace

symbol_reader::symbol_reader(const frame_layout& layout)
    : d_layout(layout), d_margin(layout.symbol_len() + most_clock_offset * layout.frame_len()),
      d_front_ends(layout.n_rx, front_end(layout.n_subcarriers() == layout.fft_len)),
      d_demodulator(layout), d_samples(layout.n_rx, padded<cfloat>(margin() + reach())),
      d_bins(layout.n_rx, layout.payload_end * layout.fft_len), d_turn(layout.fft_len),
      d_step(layout.fft_len)
{
    for (int rx = 0; rx < layout.n_rx; rx++)
        d_antennas.push_back(d_bins[rx]);
}

frame_position symbol_reader::load(const sample_buffer& samples, frame_position where, bool follows)
{
    const int64_t origin = where.start - margin();
    for (int rx = 0; rx < d_layout.n_rx; rx++)
        d_front_ends[rx].correct(samples.at(rx, origin), margin() + reach(), d_samples[rx]);
    const fine_sync sync = synchronise(d_layout, d_samples, margin(), where.cfo);
    d_window = sync.window;
    d_cfo = where.cfo + (follows ? prefix_cfo_weight : 1) * (sync.cfo - where.cfo);
    d_demodulator.set_offset(d_cfo);
    return {origin + d_window - d_layout.cp_len / 2, d_cfo};
}

void symbol_reader::keep()
{
    for (front_end& chain : d_front_ends)
        chain.keep();
}

/// Whole samples by which a symbol with this phase slope is late.
int symbol_reader::window_shift(double slope) const
{
    const double most = d_margin - d_layout.symbol_len() / 2 - 1;
    return std::lround(std::clamp(-slope * d_layout.fft_len / two_pi, -most, most));
}

int symbol_reader::frame_len(double drift) const
{
    return d_layout.frame_len() + window_shift(drift * d_layout.n_symbols);
}

void symbol_reader::read(int first, int end, double drift)
{
    const frame_layout& l = d_layout;
    const int n = l.fft_len;
    const auto fill = [&](double phase, double slope, cfloat* turn) {
        simd::phase_ramp(cfloat(std::polar(1.0, n / 2 * slope - phase)), -slope, n, turn);
    };
    fill(two_pi * d_cfo * l.symbol_len() / n, drift, d_step.data());
    for (int symbol = first, last_shift = 0; symbol < end; symbol++) {
        const double slope = drift * (symbol - l.pilot_start);
        const int shift = window_shift(slope), elapsed = symbol * l.symbol_len() + shift;
        if ((symbol - first) % symbols_per_exact_turn == 0 || shift != last_shift)
            fill(two_pi * d_cfo * elapsed / n, slope + two_pi * shift / n, d_turn.data());
        else
            simd::multiply(d_turn.data(), d_step.data(), n, d_turn.data());
        last_shift = shift;
        for (int rx = 0; rx < l.n_rx; rx++)
            d_demodulator.demodulate(d_samples[rx] + d_window + elapsed, d_bins[rx] + symbol * n,
                                     d_turn.data());
    }
}

} // namespace gr::dfrc

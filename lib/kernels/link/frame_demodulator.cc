// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_demodulator.h"

#include "kernels/support/simd.h"
#include "prefix_sync.h"

namespace gr::dfrc
{
namespace
{

constexpr double most_clock_offset = 200e-6;

} // namespace

frame_demodulator::frame_demodulator(const frame_layout& layout, int user)
    : d_layout(layout), d_user(user),
      d_margin(layout.symbol_len() + most_clock_offset * layout.frame_len()), d_map(layout),
      d_header_code(layout),
      d_front_ends(layout.n_rx, front_end(layout.n_subcarriers() == layout.fft_len)),
      d_demodulator(layout), d_estimator(layout),
      d_equaliser(layout.n_subcarriers(), layout.n_rx, layout.n_streams), d_tracker(layout),
      d_demappers(layout.n_streams, demapper(layout.n_subcarriers())),
      d_samples(layout.n_rx, margin() + reach()),
      d_training(layout.payload_start * layout.n_rx, layout.n_subcarriers()),
      d_received(layout.n_rx, layout.n_subcarriers()), d_turn(layout.n_subcarriers() + 1),
      d_cells(layout.n_subcarriers())
{
}

std::optional<soft_frame> frame_demodulator::demodulate(const sample_buffer& samples,
                                                        frame_position where, bool keep_symbols)
{
    const frame_layout& l = d_layout;
    const int64_t origin = where.start - margin();
    for (int rx = 0; rx < l.n_rx; rx++)
        d_front_ends[rx].correct(samples.at(rx, origin), margin() + reach(), d_samples[rx]);
    const fine_sync sync = synchronise(l, d_samples, margin(), where.cfo);
    d_window = sync.window;
    d_cfo = sync.cfo;
    d_demodulator.set_offset(d_cfo);

    for (int symbol = l.sounding_start; symbol < l.payload_start; symbol++)
        read_symbol(symbol, d_tracker.drift() * (symbol - pilot_centre()),
                    d_training[symbol * l.n_rx]);
    d_estimator.estimate(d_training);
    const std::optional<frame_header> header = read_header();
    if (!header)
        return std::nullopt;
    for (front_end& chain : d_front_ends)
        chain.keep();

    const int64_t start = origin + d_window - l.cp_len / 2;
    soft_frame frame{*header, d_map.allocate(*header, d_user), {start, d_cfo}, 0, {}, {}};
    if (frame.part.n_blocks)
        read_payload(frame, keep_symbols);
    frame.next_start = start + l.frame_len() + window_shift(d_tracker.drift() * l.n_symbols);
    return frame;
}

/// Whole samples by which a symbol with this phase slope is late.
int frame_demodulator::window_shift(double slope) const
{
    const double most = d_margin - d_layout.symbol_len() / 2 - 1;
    const double late = -slope * d_layout.fft_len / two_pi;
    return std::isfinite(late) ? std::lround(std::clamp(late, -most, most)) : 0;
}

/// d_turn = exp(-j (phase + k · slope)) on the used subcarriers.
void frame_demodulator::fill_turn(double phase, double slope)
{
    const int n = d_layout.n_subcarriers();
    const cfloat first(std::polar(1.0, -phase - d_layout.subcarriers[0] * slope));
    phase_ramp(first, -slope, n + 1, d_turn.data());
    if (n < d_layout.fft_len)
        std::copy(d_turn.begin() + n / 2 + 1, d_turn.end(), d_turn.begin() + n / 2); // skip DC
}

/// One symbol's [rx][subcarrier] cells, without the carrier offset and the given phase slope.
void frame_demodulator::read_symbol(int symbol, double slope, cfloat* cells)
{
    const frame_layout& l = d_layout;
    const int n = l.n_subcarriers(), shift = window_shift(slope);
    const int elapsed = symbol * l.symbol_len() + shift;
    fill_turn(two_pi * d_cfo * elapsed / l.fft_len, slope + two_pi * shift / l.fft_len);
    for (int rx = 0; rx < l.n_rx; rx++, cells += n) {
        const cfloat* bins = d_demodulator.demodulate(d_samples[rx] + d_window + elapsed);
        simd::dispatch([&] {
            for (const int k : {0, n / 2})
                multiply(bins + l.bin(k), &d_turn[k], n / 2, cells + k);
        });
    }
}

std::optional<frame_header> frame_demodulator::read_header()
{
    const frame_layout& l = d_layout;
    const int n = l.n_subcarriers();
    rows<cfloat>& heard = d_received; // the channel through the header's weights
    heard.clear();
    for (int tx = 0; tx < l.n_tx; tx++)
        for (int rx = 0; rx < l.n_rx; rx++)
            multiply<true>(d_estimator.channel()[tx * l.n_rx + rx],
                           l.spreading_row(l.header_start, tx), n, heard[rx]);

    std::vector<int8_t> soft;
    soft.reserve(d_header_code.n_bits());
    float phase = 0;
    for (int symbol = l.header_start; symbol < l.pilot_start; symbol++) {
        std::fill(d_cells.begin(), d_cells.end(), 0);
        for (int rx = 0; rx < l.n_rx; rx++)
            correlate(heard[rx], d_training[symbol * l.n_rx + rx], n, d_cells.data());

        // The header has no pilots; squaring takes the data out of BPSK.
        std::complex<double> squared = 0;
        double power = 1e-60;
        for (const std::complex<double> cell : d_cells) {
            squared += cell * cell;
            power += abs2(cell);
        }
        phase += 0.4 * std::arg(squared * std::polar(1.0, -2.0 * phase));
        const cfloat weight = std::polar<float>(32 / std::sqrt(power / n), -phase);
        for (const cfloat cell : d_cells)
            soft.push_back(to_soft_bit((cell * weight).real()));
    }
    return d_header_code.decode(soft.data());
}

/// Updates the tracker from the pilots in d_received, which was read with `slope`.
void frame_demodulator::track(int symbol, double slope)
{
    const frame_layout& l = d_layout;
    const float noise_var = d_estimator.noise_var();
    for (const int k : d_map.pilots(symbol)) {
        cfloat match = 0;
        float energy = 0;
        for (int rx = 0; rx < l.n_rx; rx++) {
            cfloat expected = 0;
            for (int stream = 0; stream < l.n_streams; stream++)
                expected += d_estimator.precoded()[stream * l.n_rx + rx][k] *
                            l.known_row(symbol, stream)[k];
            match += std::conj(expected) * d_received[rx][k];
            energy += abs2(expected);
        }
        d_tracker.update(l.subcarriers[k], slope, match / noise_var, energy / noise_var);
    }
}

void frame_demodulator::read_payload(soft_frame& frame, bool keep_symbols)
{
    const frame_layout& l = d_layout;
    const int n = l.n_subcarriers();
    if (frame.header.modes[d_user].one_tap)
        d_equaliser.set_one_tap(d_estimator.precoded(), d_estimator.noise_var());
    else
        d_equaliser.set_joint(d_estimator.precoded(), d_estimator.noise_var());
    for (int stream = 0; stream < l.n_streams; stream++)
        d_demappers[stream].configure(frame.part.bits[stream], d_equaliser.sinr(stream));
    frame.soft.resize(frame.part.n_bits + demapper::overrun);

    int8_t* soft = frame.soft.data();
    d_tracker.start(l.payload_start - pilot_centre());
    for (int symbol = l.payload_start; symbol < l.payload_end; symbol++) {
        d_tracker.predict();
        const double slope = d_tracker.slope();
        read_symbol(symbol, slope, d_received[0]);
        track(symbol, slope);
        fill_turn(d_tracker.phase(), d_tracker.slope() - slope);
        for (int stream = 0; stream < l.n_streams; stream++) {
            d_equaliser.apply(stream, d_received[0], d_cells.data());
            simd::dispatch([&] { multiply(d_cells.data(), d_turn.data(), n, d_cells.data()); });
            soft = d_demappers[stream].demap(d_cells.data(), d_map.data(symbol), soft);
            if (keep_symbols)
                for (const int k : d_map.data(symbol))
                    if (const int bits = frame.part.bits[stream][k])
                        frame.symbols[{stream, bits}].push_back(d_cells[k]);
        }
    }
    d_tracker.finish();
}

} // namespace gr::dfrc

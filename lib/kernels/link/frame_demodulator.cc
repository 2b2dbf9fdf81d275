// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_demodulator.h"

#include "kernels/support/vector_ops.h"

namespace gr::dfrc
{
namespace
{

/// The equaliser is renewed so often that its staleness adds this share to the noise.
constexpr float tolerated_staleness = 0.03f;
constexpr int least_symbols_per_equaliser = 3;

constexpr double pilot_cfo_weight = 0.5;

} // namespace

frame_demodulator::frame_demodulator(const frame_layout& layout, int user)
    : d_layout(layout), d_user(user), d_symbols(layout), d_preamble(layout), d_grid(layout),
      d_channel(layout), d_equaliser(layout), d_control(layout, user), d_map(layout),
      d_cells(layout.n_streams * layout.n_symbols, layout.fft_len),
      d_sinr(layout.n_streams * layout.n_symbols, layout.fft_len)
{
    for (int stream = 0; stream < layout.n_streams; stream++)
        d_streams.push_back(d_cells[stream * layout.n_symbols]);
}

std::optional<heard_frame> frame_demodulator::demodulate(const sample_buffer& samples,
                                                         frame_position where, bool follows)
{
    const frame_position position = d_symbols.load(samples, where, follows);
    d_symbols.read(0, d_layout.pilot_start, d_channel.clock().drift());
    std::optional<frame_plan> plan = d_preamble.read(d_symbols);
    if (!plan)
        return std::nullopt;
    d_symbols.keep();
    d_distortion.next_frame();

    heard_frame frame{std::move(*plan), !format_of(d_layout).has_control_blocks, position,
                      position};
    if (frame.plan.grants[d_user].n_streams) {
        frame.is_complete = read_payload(frame.plan, follows);
        frame.next.cfo +=
            frame.is_complete ? (follows ? pilot_cfo_weight : 1) * d_channel.cfo() : 0;
    }
    frame.next.start += d_symbols.frame_len(d_channel.clock().drift());
    return frame;
}

/// Equalises the user's cells, and completes the plan. Returns false if that fails.
bool frame_demodulator::read_payload(frame_plan& plan, bool follows)
{
    d_grid.configure(plan);
    // The training is distorted alike in every frame, so only smoothing takes that out.
    d_noise_var = std::max(d_preamble.noise_var(), disturbance_var());
    d_channel.estimate(d_symbols, d_grid, d_noise_var, follows);
    d_distortion.update(d_channel.pilot_error_var());
    const grant& part = plan.grants[d_user];
    std::optional<int> control_symbols = 0;
    if (!format_of(d_layout).has_control_blocks) {
        equalise(part, part.one_tap);
    } else {
        // Which equaliser is meant stands in the control block, so try the last one first.
        equalise(part, d_one_tap);
        control_symbols = d_control.decode(d_grid, d_cells[0], d_sinr[0], plan);
        if (!control_symbols && d_one_tap) {
            equalise(part, d_one_tap = false);
            control_symbols = d_control.decode(d_grid, d_cells[0], d_sinr[0], plan);
        }
        if (!control_symbols)
            return false;
        if (part.one_tap != d_one_tap)
            equalise(part, d_one_tap = part.one_tap);
    }
    d_map.place(d_grid, part, *control_symbols);
    return true;
}

void frame_demodulator::equalise(const grant& part, bool one_tap)
{
    const frame_layout& l = d_layout;
    const std::vector<int>& symbols = d_grid.data_symbols();
    const int n_symbols = symbols.size();
    const equaliser::layers used{d_grid.n_layers(), part.first_layer, part.n_streams};

    // Over each of n equal spans, a G that moves in a line strays by about its variation / 2n².
    const float wanted =
        std::ceil(std::sqrt(d_channel.variation() / (2 * tolerated_staleness * d_noise_var)));
    const int most = std::max(n_symbols / least_symbols_per_equaliser, 1);
    const int n_spans = wanted < most ? std::max<int>(wanted, 1) : most;
    for (int span = 0, next = 0; span < n_spans; span++) {
        const int end = n_symbols * (span + 1) / n_spans;
        if (next == end)
            continue;
        const rows<cfloat>& channel = d_channel.at((symbols[next] + symbols[end - 1]) / 2.0);
        if (one_tap)
            d_equaliser.set_one_tap(channel, used, d_noise_var);
        else
            d_equaliser.set_joint(channel, used, d_noise_var);
        for (; next < end; next++) {
            const int symbol = symbols[next];
            const cfloat back = std::polar(1.0f, -d_channel.phase(symbol));
            d_equaliser.weights().apply(d_symbols.antennas(), l.n_rx, d_streams.data(),
                                        part.n_streams, symbol * l.fft_len, back);
            for (int stream = 0; stream < part.n_streams; stream++)
                std::copy_n(d_equaliser.sinr(stream), l.fft_len,
                            d_sinr[stream * l.n_symbols + symbol]);
        }
    }
    for (int stream = 0; stream < part.n_streams; stream++)
        calibrate(part, stream);
}

/// Lowers a stream's SINR to what its equalised pilots show. They have met what the equaliser does
/// not know of: the error of its estimate, and the transmitter's distortion.
void frame_demodulator::calibrate(const grant& part, int stream)
{
    const frame_layout& l = d_layout;
    float error = 0;
    int count = 0;
    for (const int symbol : d_grid.data_symbols()) {
        const cfloat* sent = d_grid.pilot_row(symbol, part.first_layer + stream);
        const int row = stream * l.n_symbols + symbol;
        for (const int k : d_grid.pilots(symbol))
            if (const float sinr = d_sinr[row][l.bin(k)]; sinr > 0.1f) {
                error += sinr * abs2(d_cells[row][l.bin(k)] - sent[k]);
                count++;
            }
    }
    auto* pairs = reinterpret_cast<cfloat*>(d_sinr[stream * l.n_symbols]);
    if (error > count)
        simd::scale(pairs, count / error, l.n_symbols * l.fft_len / 2, pairs);
}

const allocation& frame_demodulator::demap(const grant& part, int n_repairs,
                                           std::vector<int8_t>& soft)
{
    const allocation& sizes = d_map.split(part, n_repairs, d_codecs[part.code]);
    soft.resize(sizes.n_bits);
    d_map.demap(d_cells[0], d_sinr[0], soft.data());
    return sizes;
}

cells_by_kind frame_demodulator::data_cells() const
{
    cells_by_kind sorted;
    for (const int bits : cell_bits)
        for (const uint32_t place : d_map.places()[bits])
            sorted[{place / (d_layout.n_symbols * d_layout.fft_len), bits}].push_back(
                d_cells[0][place]);
    return sorted;
}

} // namespace gr::dfrc

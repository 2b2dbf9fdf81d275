// SPDX-License-Identifier: GPL-3.0-or-later
#include "slot.h"

#include "kernels/link/ofdm.h"

#include <climits>

namespace gr::dfrc::uplink
{
namespace
{

constexpr int longest_span = 16; // symbols from one training symbol to the next
constexpr int least_slot_symbols = slot::probe_symbols + 3;

frame_layout reversed(const frame_layout& down)
{
    if (down.uplink_symbols < least_slot_symbols)
        throw std::invalid_argument("uplink_symbols must be at least " +
                                    std::to_string(least_slot_symbols) + ", got " +
                                    std::to_string(down.uplink_symbols));
    frame_layout up;
    up.n_tx = up.n_streams = 1;
    up.n_rx = down.n_radar_rx;
    up.n_users = down.n_users;
    up.fft_len = down.fft_len;
    up.cp_len = down.cp_len;
    up.n_symbols = down.n_symbols;
    up.subcarriers = down.subcarriers;
    up.scale = down.scale / std::sqrt(down.n_tx); // one antenna keeps the same back-off
    return up;
}

} // namespace

slot::slot(const frame_layout& layout)
    : link(reversed(layout)), start((layout.n_symbols - layout.uplink_symbols) * link.symbol_len()),
      n_symbols(layout.uplink_symbols - 1),
      d_known(formats.size() + 2 + probe_symbols, link.fft_len),
      d_probe(probe_symbols * link.symbol_len())
{
    const int n_spans = (n_symbols - 2) / longest_span + 1;
    for (int span = 0; span <= n_spans; span++)
        d_training.push_back(span * (n_symbols - 1) / n_spans);
    for (int symbol = 0; symbol < n_symbols; symbol++)
        if (!std::binary_search(d_training.begin(), d_training.end(), symbol))
            for (int k = 0; k < link.n_subcarriers(); k++)
                d_places.push_back(symbol * link.fft_len + link.bin(k));

    const int first_of_probe = formats.size() + 2;
    for (int row = 0; row < first_of_probe + probe_symbols; row++) {
        bit_sequence random(row);
        for (int k = 0; k < link.n_subcarriers(); k++)
            d_known[row][link.bin(k)] = std::polar(1.0, two_pi * (random.next() % 4 + 0.5) / 4);
    }
    symbol_modulator(link, 1).modulate(d_known[first_of_probe], probe_symbols, d_probe.data());

    const auto code = make_codec(code_family::ldpc);
    while (d_lowest > 0 && !(d_blocks[d_lowest - 1] = split(formats[d_lowest - 1], *code)).empty())
        d_lowest--;
    if (d_lowest == formats.size())
        throw std::invalid_argument(
            "uplink_symbols must be larger: " + std::to_string(layout.uplink_symbols) +
            " of them do not hold one code block");
}

/// The fewest blocks that the code allows, one after another in time.
std::vector<code_block> slot::split(coding format, const codec& code) const
{
    const code_rate rate{format.rate, rate_steps};
    const int64_t n_cells = d_places.size();
    const int most_bytes = code.capacity(INT_MAX, rate) + codec::crc_bytes;
    const int n_blocks = std::ceil(n_cells * format.efficiency() / 8 / most_bytes);
    const int each = n_cells / n_blocks, n_bytes = code.capacity(each * format.bits, rate);
    std::vector<code_block> blocks;
    for (int i = 0; i < n_blocks && n_bytes >= least_block_bytes; i++) {
        const int first = n_cells * i / n_blocks, count = n_cells * (i + 1) / n_blocks - first;
        blocks.push_back(
            {{{&d_places[first], count, format.bits}}, {n_bytes, count * format.bits, rate}});
    }
    return blocks;
}

} // namespace gr::dfrc::uplink

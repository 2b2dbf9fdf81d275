// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_map.h"

#include "bits.h"

namespace gr::dfrc
{

payload_map::payload_map(const frame_layout& layout)
    : d_layout(layout), d_data_cells(layout.n_subcarriers())
{
    for (int symbol = layout.payload_start; symbol < layout.payload_end; symbol++) {
        auto &data = d_data.emplace_back(), &pilots = d_pilots.emplace_back();
        for (int k = 0; k < layout.n_subcarriers(); k++) {
            const bool is_data = layout.known_row(symbol, 0)[k] == cfloat{};
            (is_data ? data : pilots).push_back(k);
            d_data_cells[k] += is_data;
        }
    }
}

allocation payload_map::allocate(const frame_header& header, int user) const
{
    allocation part{rows<uint8_t>(d_layout.n_streams, d_layout.n_subcarriers())};
    for (int k = 0; k < d_layout.n_subcarriers(); k++) {
        const int group = d_layout.group[k];
        if (d_layout.owner(header.frame, group) != user)
            continue;
        for (int stream = 0; stream < d_layout.n_streams; stream++) {
            part.bits[stream][k] = header.loading[group * d_layout.n_streams + stream];
            part.n_bits += part.bits[stream][k] * d_data_cells[k];
        }
    }
    const int rate = header.modes[user].rate;
    const int n_bytes = block_code::capacity(part.n_bits, rate);
    if (n_bytes >= min_block_bytes) {
        part.n_blocks = (n_bytes + max_block_bytes - 1) / max_block_bytes;
        part.block_bits = part.n_bits / part.n_blocks;
        part.block_bytes = block_code::capacity(part.block_bits, rate);
    }
    const uint64_t identity = uint64_t{header.frame} << 32 | uint64_t{header.session} << 16 | user;
    part.key = bit_sequence(identity).next();
    return part;
}

} // namespace gr::dfrc

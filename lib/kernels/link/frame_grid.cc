// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_grid.h"

#include "kernels/support/vector_ops.h"

namespace gr::dfrc
{

frame_grid::frame_grid(const frame_layout& layout)
    : d_layout(layout), d_pilots(layout.payload_end), d_data(layout.payload_end),
      d_is_data(layout.payload_end, layout.n_subcarriers())
{
    const int n = layout.n_subcarriers(), n_payload = layout.payload_end - layout.payload_start;
    for (int symbol = layout.pilot_start; symbol < layout.payload_end; symbol++) {
        // A short training block leaves pilot symbols to data; they take the payload's last pilots.
        const int row = ((symbol - layout.payload_start) % n_payload + n_payload) % n_payload;
        for (int k = 0; k < n; k++) {
            const bool is_pilot = !format_of(layout).plans_training
                                      ? layout.known_row(symbol, 0)[k] != cfloat{}
                                      : layout.tracking[row * n + k];
            (is_pilot ? d_pilots : d_data)[symbol].push_back(k);
            d_is_data[symbol][k] = !is_pilot;
        }
    }
}

const cfloat* frame_grid::pilot_row(int symbol, int layer) const
{
    const frame_layout& l = d_layout;
    if (!format_of(l).plans_training)
        return l.known_row(symbol, layer);
    return &l.training[((symbol - l.pilot_start) * l.n_layers() + layer) * l.subcarriers.size()];
}

bool frame_grid::configure(const frame_plan& plan)
{
    if (plan.n_layers == d_n_layers && plan.n_training_blocks == d_n_blocks)
        return false;
    const frame_layout& l = d_layout;
    const int n = l.n_subcarriers(), n_symbols = l.payload_end - l.pilot_start;
    d_n_layers = plan.n_layers;
    d_n_blocks = plan.n_training_blocks;
    const int repeats = (l.payload_start - l.pilot_start) / std::max(l.n_streams, 2);
    d_length = !format_of(l).plans_training
                   ? l.payload_start - l.pilot_start
                   : std::min(repeats * std::max(d_n_layers, 2), n_symbols);

    // The last block stops short of the frame's end, which shortens the gaps to interpolate over.
    const int count = std::clamp(n_symbols / (2 * d_length), 1, d_n_blocks);
    d_starts.clear();
    for (int block = 0; block < count; block++)
        d_starts.push_back(l.pilot_start + 4 * block * (n_symbols - d_length) / (4 * count - 3));
    d_data_symbols.clear();
    for (int block = 0; block < count; block++) {
        const int end = block + 1 < count ? d_starts[block + 1] : l.payload_end;
        for (int symbol = d_starts[block] + d_length; symbol < end; symbol++)
            d_data_symbols.push_back(symbol);
    }

    d_training.resize(static_cast<size_t>(count) * d_length * d_n_layers * n);
    cfloat* row = d_training.data();
    for (const int start : d_starts)
        for (int index = 0; index < d_length; index++)
            for (int layer = 0; layer < d_n_layers; layer++, row += n) {
                // Version 1's table has the cover in it.
                const double turns =
                    !format_of(l).plans_training ? 0 : 1.0 * index * layer / d_n_layers;
                const cfloat cover(std::polar(1.0, two_pi * turns));
                simd::scale(pilot_row(start + index, layer), cover, n, row);
            }
    return true;
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// The precoder and the modulator in one pass, so that a symbol stays in the cache between them.
#pragma once

#include "ofdm.h"
#include "precoding.h"

namespace gr::dfrc
{

class symbol_sender
{
public:
    symbol_sender(const frame_layout& layout, float peak_limit)
        : precoder(layout), modulator(layout, peak_limit), d_layout(layout),
          d_batch(std::max(batch_cells / (layout.n_tx * layout.fft_len), 1)),
          d_bins(layout.n_tx, d_batch * layout.fft_len), d_layers(layout.n_layers())
    {
        for (int tx = 0; tx < layout.n_tx; tx++)
            d_antennas.push_back(d_bins[tx]);
    }

    /// Sends symbols [first, first + count) of `frame`, which is [layer][symbol][bin]. Their
    /// samples start `offset` into each of `outputs`.
    void send(const cfloat* frame, int first, int count, cfloat* const* outputs, size_t offset)
    {
        const frame_layout& l = d_layout;
        for (int n; count; first += n, count -= n, offset += n * l.symbol_len()) {
            n = std::min(count, d_batch);
            for (size_t layer = 0; layer < d_layers.size(); layer++)
                d_layers[layer] = frame + (layer * l.n_symbols + first) * l.fft_len;
            for (int item = 0; item < n; item++)
                precoder.apply(first + item, d_layers.data(), d_antennas.data(), item);
            for (int tx = 0; tx < l.n_tx; tx++)
                modulator.modulate(d_bins[tx], n, outputs[tx] + offset);
        }
    }

    precoding precoder;
    symbol_modulator modulator;

private:
    static constexpr int batch_cells = 2048; ///< half of a first-level cache

    const frame_layout& d_layout;
    const int d_batch; ///< symbols
    rows<cfloat> d_bins;
    std::vector<cfloat*> d_antennas;
    std::vector<const cfloat*> d_layers;
};

} // namespace gr::dfrc

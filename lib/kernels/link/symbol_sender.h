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
        : precoder(layout), modulator(layout, peak_limit, layout.n_tx), d_layout(layout),
          d_layers(layout.n_layers())
    {
    }

    /// Sends symbols [first, first + count) of `frame`, which is [layer][symbol][bin]. Their
    /// samples start `offset` into each of `outputs`.
    void send(const cfloat* frame, int first, int count, cfloat* const* outputs, size_t offset)
    {
        const frame_layout& l = d_layout;
        for (int symbol = first; symbol < first + count; symbol++, offset += l.symbol_len()) {
            for (size_t layer = 0; layer < d_layers.size(); layer++)
                d_layers[layer] = frame + (layer * l.n_symbols + symbol) * l.fft_len;
            precoder.apply(symbol, d_layers.data(), modulator.bins(), 0);
            for (int tx = 0; tx < l.n_tx; tx++)
                modulator.modulate(tx, outputs[tx] + offset);
        }
    }

    precoding precoder;
    symbol_modulator modulator;

private:
    const frame_layout& d_layout;
    std::vector<const cfloat*> d_layers;
};

} // namespace gr::dfrc

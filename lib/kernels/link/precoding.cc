// SPDX-License-Identifier: GPL-3.0-or-later
#include "precoding.h"

#include "kernels/support/vector_ops.h"

#include <stdexcept>
#include <string>

namespace gr::dfrc
{

std::vector<cfloat> robust_precoder(const frame_layout& layout)
{
    std::vector<cfloat> precoder(layout.n_subcarriers() * layout.n_tx * layout.n_layers());
    for (int k = 0; k < layout.n_subcarriers(); k++)
        for (int tx = 0; tx < layout.n_tx; tx++)
            precoder[(k * layout.n_tx + tx) * layout.n_layers()] =
                layout.spreading_row(layout.header_start, tx)[k];
    return precoder;
}

void check_precoder(const frame_layout& layout, const std::vector<cfloat>& precoder)
{
    const size_t size = layout.n_subcarriers() * layout.n_tx * layout.n_layers();
    if (precoder.size() != size)
        throw std::invalid_argument("precoder must have " + std::to_string(size) +
                                    " entries [subcarrier, tx, stream], got " +
                                    std::to_string(precoder.size()));
    for (const cfloat weight : precoder)
        if (!std::isfinite(abs2(weight)))
            throw std::invalid_argument("precoder must be finite");
}

int layers_in_use(const frame_layout& layout, const std::vector<cfloat>& precoder)
{
    for (int layer = layout.n_layers() - 1; layer >= 0; layer--)
        for (size_t i = layer; i < precoder.size(); i += layout.n_layers())
            if (precoder[i] != cfloat{})
                return layer + 1;
    return 0;
}

precoding::precoding(const frame_layout& layout)
    : d_layout(layout), d_spreading(layout.pilot_start * layout.n_tx, layout.fft_len),
      d_weights(layout.n_tx, layout.n_layers(), layout.fft_len)
{
    for (int symbol = 0; symbol < layout.pilot_start; symbol++)
        for (int tx = 0; tx < layout.n_tx; tx++)
            for (int k = 0; k < layout.n_subcarriers(); k++)
                d_spreading[symbol * layout.n_tx + tx][layout.bin(k)] =
                    layout.spreading_row(symbol, tx)[k];
    set(robust_precoder(layout));
}

void precoding::set(const std::vector<cfloat>& precoder)
{
    check_precoder(d_layout, precoder);
    d_n_layers = layers_in_use(d_layout, precoder);
    const cfloat* weight = precoder.data();
    for (int k = 0; k < d_layout.n_subcarriers(); k++)
        for (int tx = 0; tx < d_layout.n_tx; tx++)
            for (int layer = 0; layer < d_layout.n_layers(); layer++)
                d_weights.set(tx, layer, d_layout.bin(k), *weight++);
}

void precoding::apply(int symbol, const cfloat* const* layers, cfloat* const* antennas,
                      size_t item) const
{
    const int n = d_layout.fft_len, n_tx = d_layout.n_tx;
    if (symbol >= d_layout.pilot_start)
        return d_weights.apply(layers, d_n_layers, antennas, n_tx, item * n);
    for (int tx = 0; tx < n_tx; tx++)
        simd::multiply(d_spreading[symbol * n_tx + tx], layers[0] + item * n, n,
                       antennas[tx] + item * n);
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "precoding.h"

#include "kernels/simd.h"

#include <stdexcept>
#include <string>

namespace gr::dfrc
{

std::vector<cfloat> robust_precoder(const frame_layout& layout)
{
    std::vector<cfloat> precoder(layout.n_subcarriers() * layout.n_tx * layout.n_streams);
    for (int k = 0; k < layout.n_subcarriers(); k++)
        for (int tx = 0; tx < layout.n_tx; tx++)
            precoder[(k * layout.n_tx + tx) * layout.n_streams] =
                layout.spreading_row(layout.header_start, tx)[k];
    return precoder;
}

void check_precoder(const frame_layout& layout, const std::vector<cfloat>& precoder)
{
    const size_t size = layout.n_subcarriers() * layout.n_tx * layout.n_streams;
    if (precoder.size() != size)
        throw std::invalid_argument("precoder must have " + std::to_string(size) +
                                    " entries [subcarrier, tx, stream], got " +
                                    std::to_string(precoder.size()));
    for (const cfloat weight : precoder)
        if (!std::isfinite(abs2(weight)))
            throw std::invalid_argument("precoder must be finite");
}

precoding::precoding(const frame_layout& layout)
    : d_layout(layout), d_spreading(layout.pilot_start * layout.n_tx, layout.fft_len),
      d_weights(layout.n_tx * layout.n_streams, layout.fft_len)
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
    const int n_entries = d_layout.n_tx * d_layout.n_streams;
    for (int k = 0; k < d_layout.n_subcarriers(); k++)
        for (int entry = 0; entry < n_entries; entry++)
            d_weights[entry][d_layout.bin(k)] = precoder[k * n_entries + entry];
}

void precoding::apply(int symbol, const cfloat* const* streams, cfloat* const* antennas,
                      size_t item) const
{
    const int n = d_layout.fft_len, n_tx = d_layout.n_tx, n_streams = d_layout.n_streams;
    const size_t at = item * n;
    simd::dispatch([&] {
        for (int tx = 0; tx < n_tx; tx++) {
            cfloat* out = antennas[tx] + at;
            if (symbol < d_layout.pilot_start) {
                multiply(d_spreading[symbol * n_tx + tx], streams[0] + at, n, out);
                continue;
            }
            multiply(d_weights[tx * n_streams], streams[0] + at, n, out);
            for (int stream = 1; stream < n_streams; stream++)
                multiply<true>(d_weights[tx * n_streams + stream], streams[stream] + at, n, out);
        }
    });
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "precoding.h"

#include "kernels/support/simd.h"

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
      d_real(layout.n_tx * layout.n_streams, layout.fft_len), d_imaginary(d_real)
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
        for (int entry = 0; entry < n_entries; entry++) {
            const cfloat weight = precoder[k * n_entries + entry];
            d_real[entry][d_layout.bin(k)] = {weight.real(), weight.real()};
            d_imaginary[entry][d_layout.bin(k)] = {-weight.imag(), weight.imag()};
        }
}

inline void precoding::apply_weights(const cfloat* const* streams, cfloat* const* antennas,
                                     size_t at) const
{
    const int n = d_layout.fft_len / samples_per_lanes, n_streams = d_layout.n_streams;
    for (int tx = 0, n_tx = d_layout.n_tx; tx < n_tx; tx++) {
        auto* out = reinterpret_cast<lanes*>(antennas[tx] + at);
        for (int stream = 0; stream < n_streams; stream++) {
            const auto* x = reinterpret_cast<const lanes*>(streams[stream] + at);
            const auto* re = reinterpret_cast<const lanes*>(d_real[tx * n_streams + stream]);
            const auto* im = reinterpret_cast<const lanes*>(d_imaginary[tx * n_streams + stream]);
            for (int i = 0; i < n; i++) {
                const lanes swapped = __builtin_shufflevector(x[i], x[i], 1, 0, 3, 2, 5, 4, 7, 6);
                const lanes product = re[i] * x[i] + im[i] * swapped;
                out[i] = stream ? out[i] + product : product;
            }
        }
    }
}

void precoding::apply(int symbol, const cfloat* const* streams, cfloat* const* antennas,
                      size_t item) const
{
    const int n = d_layout.fft_len, n_tx = d_layout.n_tx;
    simd::dispatch([&] {
        if (symbol >= d_layout.pilot_start)
            return apply_weights(streams, antennas, item * n);
        for (int tx = 0; tx < n_tx; tx++)
            multiply(d_spreading[symbol * n_tx + tx], streams[0] + item * n, n,
                     antennas[tx] + item * n);
    });
}

} // namespace gr::dfrc

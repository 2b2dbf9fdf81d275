// SPDX-License-Identifier: GPL-3.0-or-later
#include "symbol_equaliser.h"

#include "kernels/support/vector_ops.h"

#include <utility>

namespace gr::dfrc
{

symbol_equaliser::symbol_equaliser(int n_channels, int fft_len, int cp_len,
                                   std::vector<cfloat> weights)
    : d_n_channels(n_channels), d_fft_len(fft_len), d_cp_len(cp_len), d_weights(std::move(weights)),
      d_scaled(n_channels * n_channels, fft_len), d_bins(n_channels, fft_len), d_forward(fft_len),
      d_inverse(fft_len)
{
    for (int pair = 0; pair < n_channels * n_channels; pair++)
        d_coupled.push_back(simd::energy(&d_weights[size_t(pair) * fft_len], fft_len) > 0);
    set_offset(0);
}

void symbol_equaliser::set_offset(double offset)
{
    if (std::exchange(d_offset, offset) == offset)
        return;
    const int n = d_fft_len;
    for (int bin = 0; bin < n; bin++) {
        const int subcarrier = bin < n / 2 ? bin : bin - n;
        const cfloat turn(std::polar(1.0 / n, -two_pi * subcarrier * offset / n));
        for (int pair = 0; pair < d_n_channels * d_n_channels; pair++)
            d_scaled[pair][bin] = turn * d_weights[size_t(pair) * n + bin];
    }
}

void symbol_equaliser::apply(const cfloat* const* in, int n_samples, cfloat* const* out)
{
    const int n = d_fft_len;
    cfloat* const sum = d_inverse.get_inbuf();
    const cfloat* const body = d_inverse.get_outbuf();
    for (int start = 0; start < n_samples; start += d_cp_len + n) {
        for (int input = 0; input < d_n_channels; input++) {
            std::copy_n(in[input] + start + d_cp_len, n, d_forward.get_inbuf());
            d_forward.execute();
            std::copy_n(d_forward.get_outbuf(), n, d_bins[input]);
        }
        for (int output = 0; output < d_n_channels; output++) {
            const int row = output * d_n_channels;
            simd::multiply(d_scaled[row + output], d_bins[output], n, sum);
            for (int input = 0; input < d_n_channels; input++)
                if (input != output && d_coupled[row + input])
                    simd::multiply_add(d_scaled[row + input], d_bins[input], n, sum);
            d_inverse.execute();
            std::copy_n(body, n, std::copy_n(body + n - d_cp_len, d_cp_len, out[output] + start));
        }
    }
}

} // namespace gr::dfrc

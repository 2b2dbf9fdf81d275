// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm.h"

#include "kernels/support/vector_ops.h"
#include "row_ops.h"

#include <stdexcept>
#include <string>

namespace gr::dfrc
{

symbol_modulator::symbol_modulator(const frame_layout& layout, float peak_limit, int n_inputs)
    : d_fft_len(layout.fft_len), d_cp_len(layout.cp_len),
      d_limit(peak_limit * (1 - 1e-6f)) // so that rounding cannot carry a sample over it
{
    if (!(peak_limit > 0))
        throw std::invalid_argument("peak_limit must be above 0, got " +
                                    std::to_string(peak_limit));
    for (int input = 0; input < n_inputs; input++)
        d_bins.push_back(d_ffts.emplace_back(d_fft_len).get_inbuf());
    // With DC in the middle, every other sample comes out of the transform negated.
    for (int i = 0; i < 2 * d_fft_len; i++)
        d_gains.push_back(i / 2 % 2 ? -layout.scale : layout.scale);
}

void symbol_modulator::modulate(int input, cfloat* samples)
{
    fft::fft_complex_rev& fft = d_ffts[input];
    fft.execute();
    cfloat* body = samples + d_cp_len;
    const float peak = scale_with_prefix(parts(fft.get_outbuf()), d_gains.data(), 2 * d_fft_len,
                                         2 * d_cp_len, parts(body));
    if (2 * peak * peak > d_limit * d_limit) {
        limit(body);
        std::copy_n(samples + d_fft_len, d_cp_len, samples);
    }
}

void symbol_modulator::limit(cfloat* body)
{
    for (int i = 0; i < d_fft_len; i++)
        if (abs2(body[i]) > d_limit * d_limit) {
            const float magnitude = std::abs(body[i]);
            body[i] *= d_limit / magnitude;
            d_n_limited++;
            d_limited_energy += (magnitude - d_limit) * (magnitude - d_limit);
        }
}

symbol_demodulator::symbol_demodulator(const frame_layout& layout)
    : d_gain(1 / (layout.scale * layout.fft_len)), d_mixer(layout.fft_len), d_fft(layout.fft_len)
{
    set_offset(0);
}

void symbol_demodulator::set_offset(double cfo)
{
    // Mixing up by half the sample rate as well puts DC in the middle.
    const int n = d_mixer.size();
    simd::phase_ramp(d_gain, two_pi * (0.5 - cfo / n), n, d_mixer.data());
}

const cfloat* symbol_demodulator::demodulate(const cfloat* window)
{
    simd::multiply(window, d_mixer.data(), d_mixer.size(), d_fft.get_inbuf());
    d_fft.execute();
    return d_fft.get_outbuf();
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm.h"

#include "kernels/simd.h"

#include <stdexcept>
#include <string>

namespace gr::dfrc
{

symbol_modulator::symbol_modulator(const frame_layout& layout, float peak_limit)
    : d_fft_len(layout.fft_len), d_cp_len(layout.cp_len), d_scale(layout.scale),
      d_limit(peak_limit * (1 - 1e-6f)), // so that rounding cannot carry a sample over it
      d_fft(layout.fft_len)
{
    if (!(peak_limit > 0))
        throw std::invalid_argument("peak_limit must be above 0, got " +
                                    std::to_string(peak_limit));
}

void symbol_modulator::modulate(const cfloat* bins, int n_symbols, cfloat* samples)
{
    const int n = d_fft_len, cp = d_cp_len;
    const float scale = d_scale;
    float* spectrum = parts(d_fft.get_inbuf());
    const float* transformed = parts(d_fft.get_outbuf());
    simd::dispatch([&] {
        for (int symbol = 0; symbol < n_symbols; symbol++, bins += n, samples += n + cp) {
            const float* centred = parts(bins);
#pragma omp simd
            for (int i = 0; i < n; i++) { // n floats are half the bins
                spectrum[i] = scale * centred[n + i];
                spectrum[n + i] = scale * centred[i];
            }
            d_fft.execute();
            float *body = parts(samples + cp), peak = 0;
#pragma omp simd reduction(max : peak)
            for (int i = 0; i < 2 * n; i++) {
                body[i] = transformed[i];
                peak = std::max(peak, std::abs(transformed[i]));
            }
            if (peak > d_limit * float(M_SQRT1_2))
                limit(samples + cp);
            std::copy_n(samples + n, cp, samples);
        }
    });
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
    phase_ramp(d_gain, two_pi * (0.5 - cfo / n), n, d_mixer.data());
}

const cfloat* symbol_demodulator::demodulate(const cfloat* window)
{
    simd::dispatch([&] { multiply(window, d_mixer.data(), d_mixer.size(), d_fft.get_inbuf()); });
    d_fft.execute();
    return d_fft.get_outbuf();
}

} // namespace gr::dfrc

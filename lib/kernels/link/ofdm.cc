// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm.h"

#include "kernels/support/simd.h"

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
    simd::dispatch([&] {
        const int n = d_fft_len, cp = d_cp_len, half = n / 2 / samples_per_lanes;
        const float scale = d_scale, safe = d_limit * d_limit / 2; // for the square of I or Q
        auto* spectrum = reinterpret_cast<lanes*>(d_fft.get_inbuf());
        const auto* transformed = reinterpret_cast<const lanes*>(d_fft.get_outbuf());
        for (size_t symbol = 0; symbol < static_cast<size_t>(n_symbols); symbol++) {
            const auto* centred = reinterpret_cast<const lanes*>(bins + symbol * n);
            for (int i = 0; i < half; i++) {
                spectrum[i] = scale * centred[half + i];
                spectrum[half + i] = scale * centred[i];
            }
            d_fft.execute();
            cfloat* prefix = samples + symbol * (n + cp);
            auto* body = reinterpret_cast<lanes*>(prefix + cp);
            lane_bits high{};
            for (int i = 0; i < 2 * half; i++) {
                const lanes value = transformed[i];
                body[i] = value;
                high |= value * value > safe;
            }
            if (high[0] | high[1] | high[2] | high[3] | high[4] | high[5] | high[6] | high[7])
                limit(prefix + cp);
            std::copy_n(prefix + n, cp, prefix);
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

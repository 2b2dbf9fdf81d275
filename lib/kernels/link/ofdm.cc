// SPDX-License-Identifier: GPL-3.0-or-later
#include "ofdm.h"

#include "dft64.h"
#include "kernels/support/vector_ops.h"
#include "row_ops.h"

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
    // With DC in the middle, every other sample comes out of the transform negated.
    for (int i = 0; i < 2 * d_fft_len; i++)
        d_gains.push_back(i / 2 % 2 ? -layout.scale : layout.scale);
}

void symbol_modulator::modulate(const cfloat* bins, int n_symbols, cfloat* samples)
{
    const size_t length = d_cp_len + d_fft_len;
    const float most_part = d_limit * 0.7071f;
    for (size_t next = 0; next < size_t(n_symbols); next++) {
        next += modulate_within(bins + next * d_fft_len, n_symbols - next, most_part,
                                samples + next * length);
        if (cfloat* symbol = samples + next * length; next < size_t(n_symbols)) {
            limit(symbol + d_cp_len);
            std::copy_n(symbol + d_fft_len, d_cp_len, symbol);
        }
    }
}

/// As dft64::modulate, for any size.
int symbol_modulator::modulate_within(const cfloat* bins, int n_symbols, float most,
                                      cfloat* samples)
{
    if (dft64::serves(d_fft_len))
        return dft64::modulate(bins, n_symbols, d_scale, d_cp_len, most, samples);
    for (int symbol = 0; symbol < n_symbols; symbol++) {
        std::copy_n(bins, d_fft_len, d_fft.get_inbuf());
        d_fft.execute();
        if (scale_with_prefix(parts(d_fft.get_outbuf()), d_gains.data(), 2 * d_fft_len,
                              2 * d_cp_len, parts(samples + d_cp_len)) > most)
            return symbol;
        bins += d_fft_len;
        samples += d_cp_len + d_fft_len;
    }
    return n_symbols;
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
    : d_gain(1 / (layout.scale * layout.fft_len)), d_mixer(layout.fft_len),
      d_ones(layout.fft_len, 1), d_fft(layout.fft_len)
{
    set_offset(0);
}

void symbol_demodulator::set_offset(double cfo)
{
    // Mixing up by half the sample rate as well puts DC in the middle.
    const int n = d_mixer.size();
    d_has_offset = cfo != 0;
    simd::phase_ramp(d_gain, two_pi * (0.5 - cfo / n), n, d_mixer.data());
}

void symbol_demodulator::demodulate(const cfloat* window, cfloat* bins, const cfloat* turn)
{
    const int n = d_mixer.size();
    if (dft64::serves(n) && !turn && !d_has_offset)
        return dft64::demodulate(window, d_gain, bins);
    turn = turn ? turn : d_ones.data();
    if (dft64::serves(n))
        return dft64::demodulate(window, d_mixer.data(), turn, bins);
    simd::multiply(window, d_mixer.data(), n, d_fft.get_inbuf());
    d_fft.execute();
    simd::multiply(d_fft.get_outbuf(), turn, n, bins);
}

void symbol_demodulator::transform_apart(const cfloat* window, float* re, float* im)
{
    const int n = d_mixer.size();
    if (dft64::serves(n))
        return dft64::transform_apart(window, re, im);
    std::copy_n(window, n, d_fft.get_inbuf());
    d_fft.execute();
    simd::dispatch([=, bins = parts(d_fft.get_outbuf())] {
        for (const int first : {0, n / 2})
#pragma omp simd
            for (int i = 0; i < n / 2; i++) {
                re[first + i] = bins[n - 2 * (first - i)];
                im[first + i] = bins[n - 2 * (first - i) + 1];
            }
    });
}

} // namespace gr::dfrc

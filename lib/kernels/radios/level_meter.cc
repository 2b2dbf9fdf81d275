// SPDX-License-Identifier: GPL-3.0-or-later
#include "level_meter.h"

#include "kernels/support/simd.h"

namespace gr::dfrc
{

void level_meter::add(const cfloat* samples, int n)
{
    constexpr float full_scale = 0.98f; // 8 bits end at 127/128
    const float* values = parts(samples);
    simd::dispatch([&] {
        float sum_re = 0, sum_im = 0, energy = 0;
        int clipped = 0;
#pragma omp simd reduction(+ : sum_re, sum_im, energy, clipped)
        for (int i = 0; i < n; i++) {
            const float re = values[2 * i], im = values[2 * i + 1];
            sum_re += re, sum_im += im, energy += re * re + im * im;
            clipped += (std::abs(re) > full_scale) + (std::abs(im) > full_scale);
        }
        d_sum += cdouble(sum_re, sum_im), d_energy += energy, d_clipped += clipped;
    });
    d_count += n;
}

} // namespace gr::dfrc

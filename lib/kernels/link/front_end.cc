// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include "kernels/support/simd.h"
#include "row_ops.h"

namespace gr::dfrc
{
namespace
{

constexpr int memory_frames = 32;
constexpr float significance = 6; // an estimate is used once it is this far above its variance

} // namespace

void front_end::correct(const cfloat* in, int n, cfloat* out)
{
    const float* x = parts(in);
    const sample_sums sums = sum_samples(in, n);
    const cfloat mean = sums.values / float(n);
    const float power = sums.energy / n;
    cfloat square = sums.squares / float(n);
    square -= mean * mean;
    const float variance = power - abs2(mean);

    // A mean far from the kept one is a retune, or a burst of garbage that is best forgotten.
    moments& m = d_latest = d_kept;
    if (abs2(mean - m.mean) > 10 * significance * variance / n)
        m.n_frames = 0;
    m.n_frames = std::min(m.n_frames + 1, memory_frames);
    const float weight = 1.0f / m.n_frames;
    m.mean += weight * (mean - m.mean);
    m.square += weight * (square - m.square);
    m.variance += weight * (variance - m.variance);

    const float mean_variance = m.variance / n * (d_dc_is_used ? 2 : weight);
    const cfloat dc = abs2(m.mean) > significance * mean_variance ? m.mean : 0;
    const cfloat c = m.variance > 0 ? m.square / m.variance : 0;
    const bool imbalanced = abs2(c) > significance * 2 * weight / n && abs2(c) < 0.25f;
    const cfloat image = imbalanced ? c / (1 + std::sqrt(1 - abs2(c))) : 0;

    simd::dispatch([x, n, y = parts(out), dc, image] {
        const float a = 1 - image.real(), b = -image.imag(), d = 1 + image.real();
#pragma omp simd
        for (int k = 0; k < n; k++) { // z - image · conj(z)
            const float i = x[2 * k] - dc.real(), q = x[2 * k + 1] - dc.imag();
            y[2 * k] = a * i + b * q;
            y[2 * k + 1] = b * i + d * q;
        }
    });
}

} // namespace gr::dfrc

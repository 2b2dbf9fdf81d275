// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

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
    remove_image(in, dc, image, n, out);
}

} // namespace gr::dfrc

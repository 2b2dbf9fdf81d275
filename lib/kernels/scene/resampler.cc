// SPDX-License-Identifier: GPL-3.0-or-later
#include "resampler.h"

#include "kernels/support/simd.h"

#include <algorithm>

namespace gr::dfrc::air
{
namespace
{

constexpr int n_taps = 2 * resampler::half_len;

/// A sinc under an exponential-of-semicircle window, which is close to Kaiser's.
float pulse(double t)
{
    const double edge = t / resampler::half_len;
    const double window = std::exp(8 * (std::sqrt(std::max(0.0, 1 - edge * edge)) - 1));
    return static_cast<float>(t == 0 ? 1 : window * std::sin(M_PI * t) / (M_PI * t));
}

} // namespace

resampler::resampler(int n_antennas, double ratio, double delay)
    : d_ratio(ratio), d_delay(delay), d_whole(ratio == 1 && delay == std::floor(delay)),
      d_first(-static_cast<int64_t>(std::ceil(delay)) - half_len)
{
    d_kept.assign(n_antennas, row(-d_first));
    for (int phase = 0; !d_whole && phase < n_phases; phase++)
        for (int tap = 0; tap < n_taps; tap++)
            d_table.insert(d_table.end(), 2, pulse(tap - (half_len - 1) - 1.0 * phase / n_phases));
}

void resampler::interpolate(const row& x, row& y) const
{
    const auto phase_of = [&](int i) { // in table steps from x[0]
        return static_cast<int64_t>((time_of(d_made + i) - d_first) * n_phases + 0.5);
    };
    const int n = static_cast<int>(y.size());
    for (int i = 0; i < n; i++) {
        const int64_t phase = phase_of(i);
        const float* taps = &d_table[phase % n_phases * 2 * n_taps];
        const float* in = reinterpret_cast<const float*>(&x[phase / n_phases - (half_len - 1)]);
        float sums[8];
#pragma omp simd
        for (int lane = 0; lane < 8; lane++) {
            sums[lane] = 0;
#pragma GCC unroll 8
            for (int part = lane; part < lane + 2 * n_taps; part += 8)
                sums[lane] += taps[part] * in[part];
        }
        y[i] = {sums[0] + sums[4] + (sums[2] + sums[6]), sums[1] + sums[5] + (sums[3] + sums[7])};
    }
}

void resampler::process(rows& y)
{
    if (d_whole && d_delay == 0)
        return;
    d_taken += y[0].size();
    const int64_t end =
        d_whole ? d_taken : static_cast<int64_t>(std::floor((d_taken - half_len - 1) / d_ratio));
    const int64_t n = std::max<int64_t>(end - d_made, 0);
    const int64_t spent = static_cast<int64_t>(time_of(d_made + n) - d_first) - half_len;
    for (size_t antenna = 0; antenna < y.size(); antenna++) {
        row& kept = d_kept[antenna];
        kept.insert(kept.end(), y[antenna].begin(), y[antenna].end());
        y[antenna].resize(n);
        if (d_whole)
            std::copy_n(&kept[static_cast<int64_t>(time_of(d_made)) - d_first], n, &y[antenna][0]);
        else
            simd::dispatch([&] { interpolate(kept, y[antenna]); });
        if (2 * spent >= static_cast<int64_t>(kept.size())) // a long delay is not moved each time
            kept.erase(kept.begin(), kept.begin() + spent);
    }
    d_first = d_taken - static_cast<int64_t>(d_kept[0].size());
    d_made += n;
}

} // namespace gr::dfrc::air

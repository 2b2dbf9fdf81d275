// SPDX-License-Identifier: GPL-3.0-or-later
#include "resampler.h"

#include "kernels/support/simd.h"
#include "pulse.h"

#include <algorithm>

namespace gr::dfrc::sim
{

using pulse::half_len;
using pulse::n_phases;

resampler::resampler(int n_antennas, double ratio, double delay)
    : d_ratio(ratio), d_delay(delay), d_whole(ratio == 1 && delay == std::floor(delay)),
      d_first(-static_cast<int64_t>(std::ceil(delay)) - half_len)
{
    d_kept.assign(n_antennas, stream(-d_first));
}

void resampler::interpolate(const stream& x, stream& y) const
{
    const auto phase_of = [&](int i) { // in table steps from x[0]
        return static_cast<int64_t>((time_of(d_made + i) - d_first) * n_phases + 0.5);
    };
    const float* table = pulse::taps(0);
    const int n = static_cast<int>(y.size());
    for (int i = 0; i < n; i++) {
        const int64_t phase = phase_of(i);
        const float* taps = table + phase % n_phases * 2 * pulse::n_taps;
        const float* in = parts(&x[phase / n_phases - (half_len - 1)]);
        float sums[8];
#pragma omp simd
        for (int lane = 0; lane < 8; lane++) {
            sums[lane] = 0;
#pragma GCC unroll 8
            for (int part = lane; part < lane + 2 * pulse::n_taps; part += 8)
                sums[lane] += taps[part] * in[part];
        }
        y[i] = {sums[0] + sums[4] + (sums[2] + sums[6]), sums[1] + sums[5] + (sums[3] + sums[7])};
    }
}

void resampler::process(streams& y)
{
    if (d_whole && d_delay == 0)
        return;
    d_taken += y[0].size();
    const int64_t end =
        d_whole ? d_taken : static_cast<int64_t>(std::floor((d_taken - half_len - 1) / d_ratio));
    const int64_t n = std::max<int64_t>(end - d_made, 0);
    const int64_t spent = static_cast<int64_t>(time_of(d_made + n) - d_first) - half_len;
    for (size_t antenna = 0; antenna < y.size(); antenna++) {
        stream& kept = d_kept[antenna];
        kept.insert(kept.end(), y[antenna].begin(), y[antenna].end());
        y[antenna].resize(n);
        if (d_whole)
            std::copy_n(&kept[static_cast<int64_t>(time_of(d_made)) - d_first], n,
                        y[antenna].data());
        else
            simd::dispatch([&] { interpolate(kept, y[antenna]); });
        if (2 * spent >= static_cast<int64_t>(kept.size())) // a long delay is not moved each time
            kept.erase(kept.begin(), kept.begin() + spent);
    }
    d_first = d_taken - static_cast<int64_t>(d_kept[0].size());
    d_made += n;
}

} // namespace gr::dfrc::sim

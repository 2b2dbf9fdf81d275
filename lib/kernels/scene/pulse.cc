// SPDX-License-Identifier: GPL-3.0-or-later
#include "pulse.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::dfrc::sim::pulse
{
namespace
{

/// A sinc under an exponential-of-semicircle window, which is close to Kaiser's.
float windowed_sinc(double t)
{
    const double edge = t / half_len;
    const double window = std::exp(8 * (std::sqrt(std::max(0.0, 1 - edge * edge)) - 1));
    return static_cast<float>(t == 0 ? 1 : window * std::sin(M_PI * t) / (M_PI * t));
}

std::vector<float> tabulate()
{
    std::vector<float> table;
    for (int phase = 0; phase < n_phases; phase++)
        for (int tap = 0; tap < n_taps; tap++)
            table.insert(table.end(), 2,
                         windowed_sinc(tap - (half_len - 1) - 1.0 * phase / n_phases));
    return table;
}

} // namespace

const float* taps(int phase)
{
    static const std::vector<float> table = tabulate();
    return &table[phase * 2 * n_taps];
}

} // namespace gr::dfrc::sim::pulse

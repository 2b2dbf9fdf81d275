// SPDX-License-Identifier: GPL-3.0-or-later
#include "geometry.h"

#include "kernels/support/vector_ops.h"

namespace gr::dfrc::radar
{

void geometry::ramp(double start, double step, cfloat* out) const
{
    const int half = n_subcarriers() / 2;
    for (const int first : {0, half})
        simd::phase_ramp(cfloat(std::polar(1.0, start + step * subcarriers[first])), step, half,
                         out + first);
}

std::vector<cfloat> steering(const std::vector<double>& phase_per_sine, double sine)
{
    std::vector<cfloat> gains;
    gains.reserve(phase_per_sine.size());
    for (const double phase : phase_per_sine)
        gains.push_back(std::polar(1.0f, static_cast<float>(phase * sine)));
    return gains;
}

} // namespace gr::dfrc::radar

// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_alignment.h"

#include "kernels/support/vector_ops.h"

namespace gr::dfrc
{

channel_aligner::channel_aligner(const std::vector<int>& subcarriers)
    : d_subcarriers(subcarriers), d_row(subcarriers.size()),
      d_spread(subcarriers.back() - subcarriers.front() + 1), d_ramp(d_spread.size())
{
}

double channel_aligner::align(cfloat* earlier, const cfloat* later, int n_rows)
{
    const std::vector<int>& index = d_subcarriers;
    const int n = index.size(), span = d_spread.size();
    std::fill(d_row.begin(), d_row.end(), 0);
    for (int row = 0; row < n_rows; row++)
        simd::multiply_conj_add(later + row * n, earlier + row * n, n, d_row.data());
    for (int k = 0; k < n; k++)
        d_spread[index[k] - index[0]] = d_row[k];

    // Each longer lag refines the slope, and the shorter one before it settles its ambiguity.
    double slope = 0;
    for (const int lag : {1, std::max(span / 64, 1), std::max(span / 8, 1), 2 * span / 3}) {
        const cdouble sum = simd::inner(&d_spread[lag], d_spread.data(), span - lag);
        slope += std::remainder(std::arg(sum) - slope * lag, two_pi) / lag;
    }
    // Least squares then weighs each subcarrier by its strength.
    simd::phase_ramp(1, slope, span, d_ramp.data());
    const float phase = std::arg(simd::inner(d_spread.data(), d_ramp.data(), span));
    const cfloat back = std::polar(1.0f, -phase);
    double weight = 1e-60, moment = 0, spread = 0, pull = 0;
    for (int i = 0; i < span; i++) {
        const cfloat left = d_spread[i] * std::conj(d_ramp[i]) * back;
        const double strength = std::abs(left.real());
        weight += strength, moment += strength * i, spread += strength * i * i;
        pull += left.imag() * i;
    }
    const double middle = moment / weight, step = pull / (spread - middle * moment + weight);
    simd::phase_ramp(std::polar<float>(1, phase - step * middle), slope + step, span,
                     d_ramp.data());
    for (int k = 0; k < n; k++)
        d_row[k] = d_ramp[index[k] - index[0]];

    double difference = 0;
    for (int row = 0; row < n_rows; row++) {
        cfloat* turned = earlier + row * n;
        simd::multiply(turned, d_row.data(), n, turned);
        std::copy_n(later + row * n, n, d_ramp.data());
        simd::scale_add(turned, -1, n, d_ramp.data());
        difference += simd::energy(d_ramp.data(), n);
    }
    return difference / (n_rows * n);
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/link/row_ops.h"

#define DFRC_SIMD_FILE "kernels/link/row_ops_simd.cc"
#include "kernels/support/highway.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dfrc::HWY_NAMESPACE
{

void apply_weights(const float* weights, const cfloat* const* inputs, int n_inputs, size_t offset,
                   cfloat factor, int n, cfloat* out)
{
    const bool turned = factor != 1.0f;
    for_each_vector<float>(n, [&](auto tag, int i) HWY_ATTR {
        using vector = complexes<decltype(tag)>;
        vector sum = vector::zero();
        const float* weight = weights + i;
        for (int input = 0; input < n_inputs; input++, weight += 2 * n)
            sum.add(vector::load(weight, weight + n), vector::load(inputs[input] + offset + i));
        (turned ? sum * vector::all(factor) : sum).store(out + i);
    });
}

float scale_and_peak(const cfloat* in, float scale, int n, cfloat* out)
{
    const whole<float> tag;
    using vector = complexes<whole<float>>;
    auto peaks = hn::Zero(tag);
    int i = 0;
    for (const int lanes = hn::Lanes(tag); i + lanes <= n; i += lanes) {
        const vector value = vector::load(in + i) * hn::Set(tag, scale);
        peaks = hn::Max(peaks, value.abs2());
        value.store(out + i);
    }
    float peak = hn::GetLane(hn::MaxOfLanes(tag, peaks));
    for (; i < n; i++)
        peak = std::max(peak, abs2(out[i] = scale * in[i]));
    return peak;
}

sample_sums sum_samples(const cfloat* x, int n)
{
    const whole<float> tag;
    using vector = complexes<whole<float>>;
    vector values = vector::zero(), squares = values; // squares: of I, and of Q
    auto cross = hn::Zero(tag);
    int i = 0;
    for (const int lanes = hn::Lanes(tag); i + lanes <= n; i += lanes) {
        const vector value = vector::load(x + i);
        values = values + value;
        squares = {hn::MulAdd(value.re, value.re, squares.re),
                   hn::MulAdd(value.im, value.im, squares.im)};
        cross = hn::MulAdd(value.re, value.im, cross);
    }
    const cfloat powers = squares.sum();
    sample_sums sums{values.sum(),
                     {powers.real() - powers.imag(), 2 * hn::GetLane(hn::SumOfLanes(tag, cross))},
                     powers.real() + powers.imag()};
    for (; i < n; i++)
        sums = {sums.values + x[i], sums.squares + x[i] * x[i], sums.energy + abs2(x[i])};
    return sums;
}

} // namespace gr::dfrc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dfrc
{

void bin_weights::apply(int output, const cfloat* const* inputs, int n_inputs, size_t offset,
                        cfloat factor, cfloat* out) const
{
    const float* weights = d_parts[2 * output * d_n_inputs];
    DFRC_SIMD_CALL(apply_weights)(weights, inputs, n_inputs, offset, factor, d_parts.length(), out);
}

float scale_and_peak(const cfloat* in, float scale, int n, cfloat* out)
{
    return DFRC_SIMD_CALL(scale_and_peak)(in, scale, n, out);
}

sample_sums sum_samples(const cfloat* x, int n) { return DFRC_SIMD_CALL(sum_samples)(x, n); }

} // namespace gr::dfrc
#endif

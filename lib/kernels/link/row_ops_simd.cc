// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/link/row_ops.h"

#define DFRC_SIMD_FILE "kernels/link/row_ops_simd.cc"
#include "kernels/support/highway.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dfrc::HWY_NAMESPACE
{

/// `fixed` is 2 for the usual two inputs, which then stay in registers; otherwise it is 0.
template <int fixed>
void apply_weights(const float* weights, int stride, const cfloat* const* inputs, int n_inputs,
                   cfloat* const* outputs, int n_outputs, size_t offset, cfloat factor, int n)
{
    const bool turned = factor != 1.0f;
    for_each_vector<float>(n, [&](auto tag, int i) HWY_ATTR {
        using vector = complexes<decltype(tag)>;
        const auto load = [&](int input)
                              HWY_ATTR { return vector::load(inputs[input] + offset + i); };
        const vector first = fixed ? load(0) : vector::zero(), second = fixed ? load(1) : first;
        for (int output = 0; output < n_outputs; output++) {
            const float* weight = weights + output * stride + i;
            vector sum = vector::zero();
            for (int input = 0; input < (fixed ? fixed : n_inputs); input++, weight += 2 * n)
                sum.add(vector::load(weight, weight + n),
                        fixed ? (input ? second : first) : load(input));
            (turned ? sum * vector::all(factor) : sum).store(outputs[output] + offset + i);
        }
    });
}

float scale_with_prefix(const float* in, const float* gains, int n, int n_prefix, float* out)
{
    const whole<float> tag;
    for_each_vector<float>(n_prefix, [=](auto some, int i) HWY_ATTR {
        const int from = n - n_prefix + i;
        hn::StoreU(hn::LoadU(some, in + from) * hn::LoadU(some, gains + from), some,
                   out - n_prefix + i);
    });
    auto peaks = hn::Zero(tag);
    for (int i = 0; i < n; i += hn::Lanes(tag)) {
        const auto value = hn::LoadU(tag, in + i) * hn::LoadU(tag, gains + i);
        peaks = hn::Max(peaks, hn::Abs(value));
        hn::StoreU(value, tag, out + i);
    }
    return hn::GetLane(hn::MaxOfLanes(tag, peaks));
}

void copy_below(const float* in, float limit, int n, float* out)
{
    for_each_vector<float>(n, [=](auto tag, int i) HWY_ATTR {
        const auto value = hn::LoadU(tag, in + i);
        hn::StoreU(hn::IfThenElseZero(hn::Abs(value) < hn::Set(tag, limit), value), tag, out + i);
    });
}

void map_planes(const uint8_t* const* planes, int n_planes, float step, int n, float* values)
{
    for_each_vector<float>(n, [=](auto tag, int i) HWY_ATTR {
        const hn::Rebind<uint8_t, decltype(tag)> bytes;
        const hn::RebindToUnsigned<decltype(tag)> words;
        auto value = hn::Zero(tag), middle = hn::Set(tag, step);
        for (int plane = n_planes - 1; plane >= 0; plane--, middle = middle + middle) {
            const auto sign =
                hn::ShiftLeft<31>(hn::PromoteTo(words, hn::LoadU(bytes, planes[plane] + i)));
            value = hn::Xor(middle - value, hn::BitCast(tag, sign));
        }
        hn::StoreU(value, tag, values + i);
    });
}

// A sign bit's max-log ratio is (m + 1)(|v| - m · step), with m points between v's nearest and
// zero. Folding the axis about a bit's boundary turns the next bit into a sign bit as well.
void demap_planes(const float* values, const float* gains, float step, int n, int8_t* const* planes,
                  int n_planes)
{
    for_each_vector<float>(n, [=](auto tag, int i) HWY_ATTR {
        const hn::Rebind<int8_t, decltype(tag)> bytes;
        const auto all = [tag](float x) HWY_ATTR { return hn::Set(tag, x); };
        const auto gain = hn::LoadU(tag, gains + i) * all(step), most = all(127);
        auto value = hn::LoadU(tag, values + i) * all(1 / step);
        for (int plane = 0; plane < n_planes; plane++) {
            const float n_positive = 1 << (n_planes - 1 - plane);
            const auto size = hn::Abs(value);
            const auto m = hn::Min(hn::Floor(size * all(0.5f)), all(n_positive - 1));
            const auto ratio = hn::MulAdd(gain, m, gain) * (size - m);
            const auto held = hn::IfThenElse(ratio < most, ratio, most); // a NaN too
            hn::StoreU(hn::DemoteTo(bytes, hn::NearestInt(hn::CopySign(held, value))), bytes,
                       planes[plane] + i);
            value = all(n_positive) - size;
        }
    });
}

void combine_rows(const cfloat* factors, const float* matrix, int n_rows, int n_columns,
                  cfloat* out)
{
    const whole<float> tag;
    using vector = complexes<whole<float>>;
    const int lanes = hn::Lanes(tag);
    for (int i = 0; i < n_columns; i += lanes) {
        vector sums[2] = {vector::zero(), vector::zero()}; // two, so that the additions overlap
        const auto add = [&](vector& sum, int row) HWY_ATTR {
            const auto entries = hn::LoadU(tag, matrix + row * n_columns + i);
            const vector factor = vector::all(factors[row]);
            sum = {hn::MulAdd(factor.re, entries, sum.re), hn::MulAdd(factor.im, entries, sum.im)};
        };
        for (int row = 0; row + 1 < n_rows; row += 2) {
            add(sums[0], row);
            add(sums[1], row + 1);
        }
        if (n_rows % 2)
            add(sums[0], n_rows - 1);
        (sums[0] + sums[1]).store(out + i);
    }
}

void add_lagged(const cfloat* x, int lag, int n, cfloat* products, float* energies)
{
    for_each_vector<float>(n, [=](auto tag, int i) HWY_ATTR {
        using vector = complexes<decltype(tag)>;
        const vector early = vector::load(x + i), late = vector::load(x + lag + i);
        vector sum = vector::load(products + i);
        sum.add_conj(late, early);
        sum.store(products + i);
        const auto energy = hn::MulAdd(early.abs2() + late.abs2(), hn::Set(tag, 0.5f),
                                       hn::LoadU(tag, energies + i));
        hn::StoreU(energy, tag, energies + i);
    });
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

void bin_weights::apply(const cfloat* const* inputs, int n_inputs, cfloat* const* outputs,
                        int n_outputs, size_t offset, cfloat factor) const
{
    const int n = d_parts.length(), stride = 2 * d_n_inputs * n;
    const auto kernel =
        n_inputs == 2 ? DFRC_SIMD_CALL(apply_weights<2>) : DFRC_SIMD_CALL(apply_weights<0>);
    kernel(d_parts[0], stride, inputs, n_inputs, outputs, n_outputs, offset, factor, n);
}

float scale_with_prefix(const float* in, const float* gains, int n, int n_prefix, float* out)
{
    return DFRC_SIMD_CALL(scale_with_prefix)(in, gains, n, n_prefix, out);
}

void copy_below(const float* in, float limit, int n, float* out)
{
    DFRC_SIMD_CALL(copy_below)(in, limit, n, out);
}

void map_planes(const uint8_t* const* planes, int n_planes, float step, int n, float* values)
{
    DFRC_SIMD_CALL(map_planes)(planes, n_planes, step, n, values);
}

void demap_planes(const float* values, const float* gains, float step, int n, int8_t* const* planes,
                  int n_planes)
{
    DFRC_SIMD_CALL(demap_planes)(values, gains, step, n, planes, n_planes);
}

void combine_rows(const cfloat* factors, const float* matrix, int n_rows, int n_columns,
                  cfloat* out)
{
    DFRC_SIMD_CALL(combine_rows)(factors, matrix, n_rows, n_columns, out);
}

void add_lagged(const cfloat* x, int lag, int n, cfloat* products, float* energies)
{
    DFRC_SIMD_CALL(add_lagged)(x, lag, n, products, energies);
}

sample_sums sum_samples(const cfloat* x, int n) { return DFRC_SIMD_CALL(sum_samples)(x, n); }

} // namespace gr::dfrc
#endif

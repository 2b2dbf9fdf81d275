// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels of row_ops.h and dft64.h. Part of link_simd.cc.
#include "kernels/link/dft64.h"
#include "kernels/link/row_ops.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dfrc::HWY_NAMESPACE
{

#if HWY_TARGET != HWY_SCALAR
/// Complex numbers as they lie in memory, real and imaginary parts in turn. Where a number takes
/// part in few products, this needs fewer shuffles than `complexes`.
constexpr whole<float> floats;
using pairs = hn::Vec<whole<float>>;
constexpr int pair_lanes = hn::MaxLanes(floats) / 2;

HWY_INLINE pairs load_pairs(const cfloat* from) { return hn::LoadU(floats, parts(from)); }
HWY_INLINE void store_pairs(pairs z, cfloat* to) { hn::StoreU(z, floats, parts(to)); }
HWY_INLINE pairs swapped(pairs z) { return hn::Shuffle2301(z); }

HWY_INLINE pairs all_pairs(float re, float im)
{
    return hn::OddEven(hn::Set(floats, im), hn::Set(floats, re));
}

HWY_INLINE pairs alternating(float x) { return all_pairs(x, -x); }

/// a + j · b
HWY_INLINE pairs plus_j(pairs a, pairs b) { return hn::MulAdd(swapped(b), alternating(-1), a); }

HWY_INLINE pairs times(pairs a, pairs b) { return plus_j(a * hn::DupEven(b), a * hn::DupOdd(b)); }

#include "kernels/link/dft64-inl.h"
#else
// Never called: see dft64::serves.
void demodulate_64(const cfloat*, const cfloat*, const cfloat*, cfloat*) {}
void transform_64(const cfloat*, float, cfloat*) {}
void transform_64_apart(const cfloat*, float*, float*) {}
int modulate_64(const cfloat*, int n_symbols, float, int, float, cfloat*) { return n_symbols; }
#endif

/// `fixed` is 2 for the usual two inputs, which then stay in registers; otherwise it is 0. The
/// factor comes in parts: GCC passes a complex float on through memory, and stalls on it.
template <int fixed>
void apply_weights(const cfloat* weights, int stride, const cfloat* const* inputs, int n_inputs,
                   cfloat* const* outputs, int n_outputs, size_t offset, float re, float im, int n)
{
    int i = 0;
#if HWY_TARGET != HWY_SCALAR
    const bool turned = re != 1 || im != 0;
    for (; i + pair_lanes <= n; i += pair_lanes) {
        const auto load = [&](int input)
                              HWY_ATTR { return load_pairs(inputs[input] + offset + i); };
        const pairs first = fixed ? load(0) : hn::Zero(floats), second = fixed ? load(1) : first;
        for (int output = 0; output < n_outputs; output++) {
            const cfloat* weight = weights + output * stride + i;
            pairs by_re = hn::Zero(floats), by_im = by_re;
            for (int input = 0; input < (fixed ? fixed : n_inputs); input++, weight += n) {
                const pairs x = fixed ? (input ? second : first) : load(input);
                by_re = hn::MulAdd(load_pairs(weight), hn::DupEven(x), by_re);
                by_im = hn::MulAdd(load_pairs(weight), hn::DupOdd(x), by_im);
            }
            const pairs sum = plus_j(by_re, by_im);
            store_pairs(turned ? times(sum, all_pairs(re, im)) : sum, outputs[output] + offset + i);
        }
    }
#endif
    for (; i < n; i++)
        for (int output = 0; output < n_outputs; output++) {
            cfloat sum = 0;
            for (int input = 0; input < n_inputs; input++)
                sum += weights[output * stride + input * n + i] * inputs[input][offset + i];
            outputs[output][offset + i] = sum * cfloat(re, im);
        }
}

void remove_image(const cfloat* in, cfloat offset, cfloat image, int n, cfloat* out)
{
    int i = 0;
#if HWY_TARGET != HWY_SCALAR
    const pairs own = all_pairs(1 - image.real(), 1 + image.real()),
                other = hn::Set(floats, -image.imag()),
                dc = all_pairs(offset.real(), offset.imag());
    for (; i + pair_lanes <= n; i += pair_lanes) {
        const pairs z = load_pairs(in + i) - dc;
        store_pairs(hn::MulAdd(swapped(z), other, z * own), out + i);
    }
#endif
    for (; i < n; i++)
        out[i] = in[i] - offset - image * std::conj(in[i] - offset);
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
void demap_planes(float* values, float* gains, float step, int n, int8_t* const* planes,
                  int n_planes)
{
    const whole<float> tag;
    const hn::Rebind<int8_t, whole<float>> bytes;
    constexpr int lanes = hn::MaxLanes(tag);
    const auto all = [tag](float x) HWY_ATTR { return hn::Set(tag, x); };
    const auto held = [](auto x, auto most) HWY_ATTR { return hn::IfThenElse(x < most, x, most); };
    for (int i = 0; i < n; i += lanes) { // no NaN gets past this
        const auto value = hn::LoadU(tag, values + i) * all(1 / step);
        hn::StoreU(hn::CopySign(held(hn::Abs(value), all(1e15f)), value), tag, values + i);
        hn::StoreU(held(hn::LoadU(tag, gains + i) * all(step), all(1e15f)), tag, gains + i);
    }
    const auto fill_plane = [&](auto is_last, float n_positive, int8_t* soft) HWY_ATTR {
        const auto next = [=](int i) HWY_ATTR {
            const auto value = hn::LoadU(tag, values + i), size = hn::Abs(value);
            auto ratio = hn::LoadU(tag, gains + i);
            if constexpr (is_last) {
                ratio = ratio * size;
            } else {
                const auto m = hn::Min(hn::Floor(size * all(0.5f)), all(n_positive - 1));
                ratio = hn::MulAdd(ratio, m, ratio) * (size - m);
                hn::StoreU(all(n_positive) - size, tag, values + i);
            }
            return hn::DemoteTo(bytes,
                                hn::NearestInt(hn::CopySign(hn::Min(ratio, all(127)), value)));
        };
        int i = 0;
        for (; i + lanes <= n; i += lanes)
            hn::StoreU(next(i), bytes, soft + i);
        if (int8_t rest[lanes]; i < n) {
            hn::StoreU(next(i), bytes, rest);
            std::copy_n(rest, n - i, soft + i);
        }
    };
    for (int plane = 0; plane < n_planes - 1; plane++)
        fill_plane(std::false_type(), 1 << (n_planes - 1 - plane), planes[plane]);
    fill_plane(std::true_type(), 1, planes[n_planes - 1]);
}

/// `width` vectors of columns at once, so that the additions overlap.
template <int width>
HWY_INLINE void combine_columns(const cfloat* factors, const float* matrix, int n_rows,
                                int n_columns, cfloat* out)
{
    const whole<float> tag;
    using vector = complexes<whole<float>>;
    constexpr int lanes = hn::MaxLanes(tag);
    vector sums[width];
    for (vector& sum : sums)
        sum = vector::zero();
    for (int row = 0; row < n_rows; row++, matrix += n_columns) {
        const vector factor = vector::all(factors[row]);
        for (int v = 0; v < width; v++) {
            const auto entries = hn::LoadU(tag, matrix + v * lanes);
            sums[v] = {hn::MulAdd(factor.re, entries, sums[v].re),
                       hn::MulAdd(factor.im, entries, sums[v].im)};
        }
    }
    for (int v = 0; v < width; v++)
        sums[v].store(out + v * lanes);
}

void combine_rows(const cfloat* factors, const float* matrix, int n_rows, int n_columns,
                  cfloat* out)
{
    constexpr int lanes = hn::MaxLanes(whole<float>());
    int i = 0;
    for (; i + 4 * lanes <= n_columns; i += 4 * lanes)
        combine_columns<4>(factors, matrix + i, n_rows, n_columns, out + i);
    for (; i < n_columns; i += lanes)
        combine_columns<1>(factors, matrix + i, n_rows, n_columns, out + i);
}

void add_lagged(const cfloat* x, int lag, int n, int n_spans, cfloat* products, float* energies)
{
    for_each_vector<float>(n, [=](auto tag, int i) HWY_ATTR {
        using vector = complexes<decltype(tag)>;
        vector sum = vector::load(products + i);
        auto energy = hn::Zero(tag);
        for (const cfloat* next = x + i; next < x + n_spans * n; next += n) {
            const vector early = vector::load(next), late = vector::load(next + lag);
            sum = sum + late * early.conj();
            energy = energy + (early.abs2() + late.abs2());
        }
        sum.store(products + i);
        hn::StoreU(hn::MulAdd(energy, hn::Set(tag, 0.5f), hn::LoadU(tag, energies + i)), tag,
                   energies + i);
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
    const int n = d_weights.length();
    const auto kernel =
        n_inputs == 2 ? DFRC_SIMD_CALL(apply_weights<2>) : DFRC_SIMD_CALL(apply_weights<0>);
    kernel(d_weights[0], d_n_inputs * n, inputs, n_inputs, outputs, n_outputs, offset,
           factor.real(), factor.imag(), n);
}

void dft64::demodulate(const cfloat* in, const cfloat* before, const cfloat* after, cfloat* out)
{
    DFRC_SIMD_CALL(demodulate_64)(in, before, after, out);
}

void dft64::demodulate(const cfloat* in, float scale, cfloat* out)
{
    DFRC_SIMD_CALL(transform_64)(in, scale, out);
}

void dft64::transform_apart(const cfloat* in, float* re, float* im)
{
    DFRC_SIMD_CALL(transform_64_apart)(in, re, im);
}

int dft64::modulate(const cfloat* bins, int n_symbols, float scale, int cp_len, float most,
                    cfloat* out)
{
    return DFRC_SIMD_CALL(modulate_64)(bins, n_symbols, scale, cp_len, most, out);
}

void remove_image(const cfloat* in, cfloat offset, cfloat image, int n, cfloat* out)
{
    DFRC_SIMD_CALL(remove_image)(in, offset, image, n, out);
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

void demap_planes(float* values, float* gains, float step, int n, int8_t* const* planes,
                  int n_planes)
{
    DFRC_SIMD_CALL(demap_planes)(values, gains, step, n, planes, n_planes);
}

void combine_rows(const cfloat* factors, const float* matrix, int n_rows, int n_columns,
                  cfloat* out)
{
    DFRC_SIMD_CALL(combine_rows)(factors, matrix, n_rows, n_columns, out);
}

void add_lagged(const cfloat* x, int lag, int n, int n_spans, cfloat* products, float* energies)
{
    DFRC_SIMD_CALL(add_lagged)(x, lag, n, n_spans, products, energies);
}

sample_sums sum_samples(const cfloat* x, int n) { return DFRC_SIMD_CALL(sum_samples)(x, n); }

} // namespace gr::dfrc
#endif

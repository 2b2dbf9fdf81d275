// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/radar/products.h"

#define DFRC_SIMD_FILE "kernels/radar/products_simd.cc"
#include "kernels/support/highway.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dfrc::HWY_NAMESPACE
{
namespace
{

using namespace radar;
using tag = whole<float>;
using vector = complexes<tag>;
constexpr int lanes = hn::MaxLanes(tag());

template <int n_out>
void combine_rows(const cfloat* weights, rows_in in, int length, rows_out out, into mode)
{
    for (int n = 0; n < length; n += lanes) {
        vector sums[n_out];
        for (int i = 0; i < n_out; i++)
            sums[i] = mode == into::add ? vector::load(out[i] + n) : vector::zero();
        for (int j = 0; j < in.count; j++) {
            const vector value = vector::load(in[j] + n);
#pragma GCC unroll 4
            for (int i = 0; i < n_out; i++)
                sums[i].add(value, vector::all(weights[i * in.count + j]));
        }
        for (int i = 0; i < n_out; i++)
            sums[i].store(out[i] + n);
    }
}

void combine(const cfloat* weights, rows_in in, int length, rows_out out, into mode)
{
    for (int i = 0; i < out.count;) {
        const int left = out.count - i, n = left >= 4 ? 4 : left >= 2 ? 2 : 1;
        const auto some = n == 4 ? combine_rows<4> : n == 2 ? combine_rows<2> : combine_rows<1>;
        some(weights + static_cast<size_t>(i) * in.count, in, length, {out[i], n, out.stride},
             mode);
        i += n;
    }
}

void modulate(rows_in in, const cfloat* factor, int length, rows_out out, into mode)
{
    for (int n = 0; n < length; n += lanes) {
        const vector weight = vector::load(factor + n);
        for (int i = 0; i < in.count; i++) {
            vector sum = mode == into::add ? vector::load(out[i] + n) : vector::zero();
            sum.add(vector::load(in[i] + n), weight);
            sum.store(out[i] + n);
        }
    }
}

/// With a and j·a at hand, both parts of the inner product are real ones, and need no shuffle.
template <int n_rows>
void project_rows(const float* a, const float* turned, rows_in b, int n_floats, cdouble* out)
{
    vector sums[n_rows];
    for (vector& sum : sums)
        sum = vector::zero();
    for (int n = 0; n < n_floats; n += lanes) {
        const auto plain = hn::LoadU(tag(), a + n), quarter = hn::LoadU(tag(), turned + n);
#pragma GCC unroll 4
        for (int i = 0; i < n_rows; i++) {
            const auto value = hn::LoadU(tag(), parts(b[i]) + n);
            sums[i] = {hn::MulAdd(plain, value, sums[i].re),
                       hn::MulAdd(quarter, value, sums[i].im)};
        }
    }
    for (int i = 0; i < n_rows; i++)
        out[i] += sums[i].sum();
}

void project(const cfloat* a, rows_in b, int length, cdouble* out)
{
    constexpr int piece = 1024;
    alignas(max_vector_bytes) float turned[2 * piece];
    std::fill_n(out, b.count, 0);
    for (int start = 0; start < length; start += piece) {
        const int n = std::min(piece, length - start);
        for (int i = 0; i < n; i += lanes) {
            const vector value = vector::load(a + start + i);
            hn::StoreInterleaved2(hn::Neg(value.im), value.re, tag(), turned + 2 * i);
        }
        for (int i = 0; i < b.count;) {
            const int count = b.count - i >= 4 ? 4 : 1;
            const auto some = count == 4 ? project_rows<4> : project_rows<1>;
            some(parts(a + start), turned, {b[i] + start, count, b.stride}, 2 * n, out + i);
            i += count;
        }
    }
}

float split(const cfloat* cells, int count, int gap, int length, float* out)
{
    auto energy = hn::Zero(tag());
    for (int n = 0, half = count / 2; n < length; n += lanes) {
        vector value = vector::load(cells + n + (n < half ? 0 : gap));
        if (n < half && half < n + lanes) {
            const auto is_lower = hn::FirstN(tag(), half - n);
            const vector upper = vector::load(cells + n + gap);
            value = {hn::IfThenElse(is_lower, value.re, upper.re),
                     hn::IfThenElse(is_lower, value.im, upper.im)};
        }
        if (n + lanes > count) {
            const auto is_used = hn::FirstN(tag(), std::max(count - n, 0));
            value = {hn::IfThenElseZero(is_used, value.re), hn::IfThenElseZero(is_used, value.im)};
        }
        value.store(out + n, out + length + n);
        energy = energy + value.abs2();
    }
    return hn::GetLane(hn::SumOfLanes(tag(), energy));
}

/// Adds to cells as they lie in memory, which spares taking them apart.
HWY_INLINE void add_to(const vector& value, cfloat* sum)
{
    alignas(max_vector_bytes) cfloat cells[lanes];
    value.store(cells);
    for (int i = 0; i < 2 * lanes; i += lanes)
        hn::StoreU(hn::LoadU(tag(), parts(sum) + i) + hn::Load(tag(), parts(cells) + i), tag(),
                   parts(sum) + i);
}

/// One vector of subcarriers, for `size` × `size` ports. The sum of the running sums weights
/// each symbol by how early it is, without a multiplication.
template <int size, bool with_lag>
HWY_INLINE void moment_block(symbol_run y, symbol_run x, int n_symbols, int length, cfloat* out,
                             cfloat* total, cfloat* lag)
{
    vector sums[size * size], early[size * size];
#pragma GCC unroll 4
    for (int i = 0; i < size * size; i++) {
        sums[i] = early[i] = vector::zero();
        // An interval's sums outgrow the caches, so their lines are asked for well before the
        // stores.
        const cfloat* later =
            out + (i / size * x.n_ports + i % size) * length + 2 * x.n_ports * length;
        __builtin_prefetch(later, 1);
        __builtin_prefetch(later + lanes / 2, 1);
    }
    for (int n = 0; n < n_symbols; n++) {
#pragma GCC unroll 4
        for (int i = 0; i < size * size; i++) {
            const float *left = y.cells + i / size * 2 * length,
                        *right = x.cells + i % size * 2 * length;
            sums[i].add_conj(vector::load(left, left + length),
                             vector::load(right, right + length));
            if (with_lag)
                early[i] = early[i] + sums[i];
        }
        y.cells += 2 * length * y.n_ports;
        x.cells += 2 * length * x.n_ports;
    }
#pragma GCC unroll 4
    for (int i = 0; i < size * size; i++) {
        const int place = (i / size * x.n_ports + i % size) * length;
        sums[i].store(out + place);
        if (total)
            add_to(sums[i], total + place);
        if (with_lag)
            add_to(sums[i] * hn::Set(tag(), 0.5f * (n_symbols + 1)) - early[i], lag + place);
    }
}

template <int size, bool with_lag>
void moments(symbol_run y, symbol_run x, int n_symbols, int length, cfloat* out, cfloat* total,
             cfloat* lag)
{
    for (int i = 0; i < y.n_ports; i += size)
        for (int j = 0; j < x.n_ports; j += size)
            for (int k = 0; k < length; k += lanes) {
                const size_t place = static_cast<size_t>(i * x.n_ports + j) * length + k;
                moment_block<size, with_lag>({y.cells + 2 * length * i + k, y.n_ports},
                                             {x.cells + 2 * length * j + k, x.n_ports}, n_symbols,
                                             length, out + place, total ? total + place : nullptr,
                                             with_lag ? lag + place : nullptr);
            }
}

void cross_moments(symbol_run y, symbol_run x, int n_symbols, int length, cfloat* out,
                   cfloat* total, cfloat* lag)
{
    const bool even = y.n_ports % 2 == 0 && x.n_ports % 2 == 0;
    const auto sum = lag ? (even ? moments<2, true> : moments<1, true>)
                         : (even ? moments<2, false> : moments<1, false>);
    sum(y, x, n_symbols, length, out, total, lag);
}

} // namespace
} // namespace gr::dfrc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dfrc::radar
{

void combine(const cfloat* weights, rows_in in, int length, rows_out out, into mode)
{
    DFRC_SIMD_CALL(combine)(weights, in, length, out, mode);
}

void modulate(rows_in in, const cfloat* factor, int length, rows_out out, into mode)
{
    DFRC_SIMD_CALL(modulate)(in, factor, length, out, mode);
}

void project(const cfloat* a, rows_in b, int length, cdouble* out)
{
    DFRC_SIMD_CALL(project)(a, b, length, out);
}

float split(const cfloat* cells, int count, int gap, int length, float* out)
{
    return DFRC_SIMD_CALL(split)(cells, count, gap, length, out);
}

void cross_moments(symbol_run y, symbol_run x, int n_symbols, int length, cfloat* out,
                   cfloat* total, cfloat* lag)
{
    DFRC_SIMD_CALL(cross_moments)(y, x, n_symbols, length, out, total, lag);
}

} // namespace gr::dfrc::radar
#endif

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
using tag = hn::CappedTag<float, tile>;
using vector = complexes<tag>;
using reals = hn::Vec<tag>;
constexpr int lanes = hn::MaxLanes(tag());

void combine(const cfloat* weights, rows_in in, int length, rows_out out)
{
    for (int i = 0; i < out.count; i++, weights += in.count)
        for (int n = 0; n < length; n += lanes) {
            vector sum = vector::zero();
            for (int j = 0; j < in.count; j++)
                sum.add(vector::load(in[j] + n), vector::all(weights[j]));
            sum.store(out[i] + n);
        }
}

void modulate(rows_in in, const cfloat* factor, int length, rows_out out)
{
    for (int n = 0; n < length; n += lanes) {
        const vector weight = vector::load(factor + n);
        for (int i = 0; i < in.count; i++)
            (vector::load(in[i] + n) * weight).store(out[i] + n);
    }
}

template <int n_rows>
void project_rows(const float* re, const float* im, reals_in b, int length, cdouble* out)
{
    constexpr int piece = 2048; // after which the sums move to double precision
    std::fill_n(out, n_rows, 0);
    for (int start = 0; start < length; start += piece) {
        vector sums[n_rows];
        for (vector& sum : sums)
            sum = vector::zero();
        for (int n = start; n < std::min(length, start + piece); n += lanes)
            for (int i = 0; i < n_rows; i++)
                sums[i].add(vector::load(re + n, im + n), hn::LoadU(tag(), b[i] + n));
        for (int i = 0; i < n_rows; i++)
            out[i] += sums[i].sum();
    }
}

void project(const float* re, const float* im, reals_in b, int length, cdouble* out)
{
    for (int i = 0; i < b.count;) {
        const int count = b.count - i >= 4 ? 4 : 1;
        const auto some = count == 4 ? project_rows<4> : project_rows<1>;
        some(re, im, {b[i], count, b.stride}, length, out + i);
        i += count;
    }
}

float pack(reals_in parts, int count, int gap, float gain, int length, float* out)
{
    vector energy = vector::zero();
    for (int n = 0; n < length; n += lanes) {
        const int n_lower = std::clamp(count / 2 - n, 0, lanes);
        const auto is_lower = hn::FirstN(tag(), n_lower);
        const reals gains =
            hn::IfThenElseZero(hn::FirstN(tag(), std::max(count - n, 0)), hn::Set(tag(), gain));
        const auto take = [&](int row, reals& sum) HWY_ATTR {
            reals value = hn::LoadU(tag(), parts[row] + n + (n_lower < lanes) * gap);
            if (n_lower % lanes)
                value = hn::IfThenElse(is_lower, hn::LoadU(tag(), parts[row] + n), value);
            value = value * gains;
            hn::StoreU(value, tag(), out + row * length + n);
            sum = hn::MulAdd(value, value, sum);
        };
        vector own = vector::zero();
        for (int row = 0; row < parts.count; row += 2) {
            take(row, own.re);
            take(row + 1, own.im);
        }
        energy = energy + own;
    }
    return hn::GetLane(hn::SumOfLanes(tag(), energy.re + energy.im));
}

/// One vector of subcarriers of a port, from symbol to symbol.
struct cursor {
    HWY_INLINE vector operator()(int port) const
    {
        return vector::load(cells + 2 * port * length, cells + (2 * port + 1) * length);
    }
    HWY_INLINE void advance() { cells += 2 * n_ports * length; }

    const float* cells;
    ptrdiff_t n_ports, length;
};

HWY_INLINE cursor cursor_at(symbol_run run, int port, int k, int length)
{
    return {run.cells + 2 * port * length + k, run.n_ports, length};
}

/// An interval's sums outgrow the nearer caches, so a line is asked for well before its store.
HWY_INLINE void store_ahead(reals value, float* out)
{
    __builtin_prefetch(out + 1024, 1);
    hn::StoreU(value, tag(), out);
}

template <int size>
void cross_blocks(symbol_run y, symbol_run x, int n_symbols, int length, float* out)
{
    for (int i = 0; i < y.n_ports; i += size)
        for (int j = 0; j < x.n_ports; j += size)
            for (int k = 0; k < length; k += lanes) {
                cursor left = cursor_at(y, i, k, length), right = cursor_at(x, j, k, length);
                vector sums[size * size];
                for (vector& sum : sums)
                    sum = vector::zero();
                for (int n = 0; n < n_symbols; n++, left.advance(), right.advance())
                    for (int e = 0; e < size * size; e++)
                        sums[e].add_conj(left(e / size), right(e % size));
                for (int e = 0; e < size * size; e++) {
                    float* re = out + 2 * ((i + e / size) * x.n_ports + j + e % size) * length + k;
                    store_ahead(sums[e].re, re);
                    store_ahead(sums[e].im, re + length);
                }
            }
}

void cross_moments(symbol_run y, symbol_run x, int n_symbols, int length, float* out)
{
    const bool is_even = y.n_ports % 2 == 0 && x.n_ports % 2 == 0;
    (is_even ? cross_blocks<2> : cross_blocks<1>)(y, x, n_symbols, length, out);
}

/// Ports i and i + 1 with port j < i, or with each other if j is i. Either gives four real sums.
/// The sum of the running sums weights each symbol by how early it is, without a multiplication.
template <bool is_diagonal>
void own_block(symbol_run x, int i, int j, int n_symbols, int length, float* out, float* lag)
{
    const int n = x.n_ports, other = std::min(i + 1, n - 1); // a last port alone is its own pair
    const int n_sums = other > i ? 4 : is_diagonal ? 1 : 2;
    const int places[2][4] = {{i * n + j, j * n + i, other * n + j, j * n + other},
                              {i * n + i, other * n + other, other * n + i, i * n + other}};
    const reals middle = hn::Set(tag(), 0.5f * (n_symbols + 1));
    for (int k = 0; k < length; k += lanes) {
        cursor cells = cursor_at(x, 0, k, length);
        vector first = vector::zero(), second = first, early[] = {first, first};
        for (int symbol = 0; symbol < n_symbols; symbol++, cells.advance()) {
            const vector a = cells(i), b = cells(other);
            if (is_diagonal) {
                first = {hn::MulAdd(a.im, a.im, hn::MulAdd(a.re, a.re, first.re)),
                         hn::MulAdd(b.im, b.im, hn::MulAdd(b.re, b.re, first.im))};
                second.add_conj(b, a);
            } else {
                first.add_conj(a, cells(j));
                second.add_conj(b, cells(j));
            }
            early[0] = early[0] + first;
            early[1] = early[1] + second;
        }
        const reals sums[] = {first.re, first.im, second.re, second.im},
                    earlier[] = {early[0].re, early[0].im, early[1].re, early[1].im};
#pragma GCC unroll 4
        for (int e = 0; e < 4; e++)
            if (const int place = places[is_diagonal][e] * length + k; e < n_sums) {
                store_ahead(sums[e], out + place);
                const reals before = hn::LoadU(tag(), lag + place) - earlier[e];
                hn::StoreU(hn::MulAdd(sums[e], middle, before), tag(), lag + place);
            }
    }
}

void own_moments(symbol_run x, int n_symbols, int length, float* out, float* lag)
{
    for (int i = 0; i < x.n_ports; i += 2) {
        own_block<true>(x, i, i, n_symbols, length, out, lag);
        for (int j = 0; j < i; j++)
            own_block<false>(x, i, j, n_symbols, length, out, lag);
    }
}

/// `size` rows at once, so that a weight is loaded for several products.
template <int n_sums, int size>
void turned_rows(const cfloat* weights, reals_in in, int n_rows, int length, const cfloat* ramp,
                 float* out)
{
    for (int row = 0; row < n_rows; row += size)
        for (int k = 0; k < length; k += lanes) {
            vector sums[n_sums * size];
            for (vector& sum : sums)
                sum = vector::zero();
            const float* values = in.first + row * length + k;
            for (int p = 0; p < in.count; p++, values += in.stride)
                for (int e = 0; e < n_sums * size; e++)
                    sums[e].add(vector::all(weights[e / size * in.count + p]),
                                hn::LoadU(tag(), values + e % size * length));
            const vector turn = vector::load(ramp + k);
            for (int e = 0; e < n_sums * size; e++) {
                float* re = out + 2 * (e / size * n_rows + row + e % size) * length + k;
                vector total = vector::load(re, re + length);
                total.add(sums[e], turn);
                total.store(re, re + length);
            }
        }
}

void add_turned(const cfloat* weights, int n_sums, reals_in in, int n_rows, int length,
                const cfloat* ramp, float* out)
{
    constexpr decltype(&turned_rows<1, 1>) kernels[][2] = {{turned_rows<1, 2>, turned_rows<1, 1>},
                                                           {turned_rows<2, 2>, turned_rows<2, 1>},
                                                           {turned_rows<3, 2>, turned_rows<3, 1>}};
    kernels[n_sums - 1][n_rows % 2](weights, in, n_rows, length, ramp, out);
}

} // namespace
} // namespace gr::dfrc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dfrc::radar
{

void combine(const cfloat* weights, rows_in in, int length, rows_out out)
{
    DFRC_SIMD_CALL(combine)(weights, in, length, out);
}

void modulate(rows_in in, const cfloat* factor, int length, rows_out out)
{
    DFRC_SIMD_CALL(modulate)(in, factor, length, out);
}

void project(const float* re, const float* im, reals_in b, int length, cdouble* out)
{
    DFRC_SIMD_CALL(project)(re, im, b, length, out);
}

float pack(reals_in parts, int count, int gap, float gain, int length, float* out)
{
    return DFRC_SIMD_CALL(pack)(parts, count, gap, gain, length, out);
}

void cross_moments(symbol_run y, symbol_run x, int n_symbols, int length, float* out)
{
    DFRC_SIMD_CALL(cross_moments)(y, x, n_symbols, length, out);
}

void own_moments(symbol_run x, int n_symbols, int length, float* out, float* lag)
{
    DFRC_SIMD_CALL(own_moments)(x, n_symbols, length, out, lag);
}

void add_turned(const cfloat* weights, int n_sums, reals_in in, int n_rows, int length,
                const cfloat* ramp, float* out)
{
    DFRC_SIMD_CALL(add_turned)(weights, n_sums, in, n_rows, length, ramp, out);
}

} // namespace gr::dfrc::radar
#endif

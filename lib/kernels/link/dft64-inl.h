// SPDX-License-Identifier: GPL-3.0-or-later
// The transforms of dft64.h. Part of row_ops-inl.h, for vector targets only.
//
// A symbol is an 8 × 8 matrix: transform its columns, turn each cell, transpose, and transform the
// columns again. The columns lie side by side in the lanes.

constexpr int row_vectors = 8 / pair_lanes, symbol_vectors = 8 * row_vectors;
constexpr float root_half = 0.70710678f;

using dft64::turns;

/// Eight points, `stride` apart. Swapped parts times `j` are a quarter turn.
template <int stride, class V>
HWY_INLINE void dft8(V* x, V j)
{
    const auto at = [x](int i) HWY_ATTR -> V& { return x[i * stride]; };
    const auto swapped = [](V z) HWY_ATTR { return hn::Shuffle2301(z); };
    const auto split = [](V a, V b, V factor, V& sum, V& difference) HWY_ATTR {
        sum = hn::MulAdd(b, factor, a);
        difference = hn::NegMulAdd(b, factor, a);
    };
    V halves[2][4]; // the transforms of the even points and of the odd ones
    for (int i = 0; i < 2; i++) {
        const V a = at(i) + at(i + 4), b = at(i + 2) + at(i + 6);
        halves[i][0] = a + b;
        halves[i][2] = a - b;
        split(at(i) - at(i + 4), swapped(at(i + 2) - at(i + 6)), j, halves[i][1], halves[i][3]);
    }
    const auto &even = halves[0], &odd = halves[1];
    const V root = hn::Set(hn::DFromV<V>(), root_half);
    at(0) = even[0] + odd[0];
    at(4) = even[0] - odd[0];
    split(even[1], hn::MulAdd(swapped(odd[1]), j, odd[1]), root, at(1), at(5));
    split(even[2], swapped(odd[2]), j, at(2), at(6));
    split(even[3], hn::MulSub(swapped(odd[3]), j, odd[3]), root, at(3), at(7));
}

/// Transposes a square of `pair_lanes` vectors that are `row_vectors` apart.
HWY_INLINE void transpose_square(const pairs* from, pairs* to)
{
    const whole<double> cells;
    hn::Vec<whole<double>> rows[pair_lanes], next[pair_lanes];
    for (int i = 0; i < pair_lanes; i++)
        rows[i] = hn::BitCast(cells, from[i * row_vectors]);
#if HWY_TARGET == HWY_AVX2 // there, ConcatEven takes two shuffles
    for (int i = 0; i < 4; i += 2) {
        next[i] = hn::InterleaveLower(cells, rows[i], rows[i + 1]);
        next[i + 1] = hn::InterleaveUpper(cells, rows[i], rows[i + 1]);
    }
    for (int i = 0; i < 2; i++) {
        rows[i] = hn::ConcatLowerLower(cells, next[i + 2], next[i]);
        rows[i + 2] = hn::ConcatUpperUpper(cells, next[i + 2], next[i]);
    }
#else
    for (int round = 1; round < pair_lanes; round *= 2) {
        for (int i = 0; i < pair_lanes / 2; i++) {
            next[i] = hn::ConcatEven(cells, rows[2 * i + 1], rows[2 * i]);
            next[i + pair_lanes / 2] = hn::ConcatOdd(cells, rows[2 * i + 1], rows[2 * i]);
        }
        for (int i = 0; i < pair_lanes; i++)
            rows[i] = next[i];
    }
#endif
    for (int i = 0; i < pair_lanes; i++)
        to[i * row_vectors] = hn::BitCast(floats, rows[i]);
}

/// Transforms `x`, which it spoils, into `y`.
template <bool inverse>
HWY_INLINE void transform(pairs* x, pairs* y)
{
    const pairs j = alternating(inverse ? -1 : 1);
    for (int column = 0; column < row_vectors; column++)
        dft8<row_vectors>(x + column, j);
    for (int v = row_vectors; v < symbol_vectors; v++) {
        const pairs straight = x[v] * hn::Load(floats, turns.re + 2 * pair_lanes * v),
                    im = hn::Load(floats, turns.im + 2 * pair_lanes * v);
        x[v] = inverse ? hn::NegMulAdd(swapped(x[v]), im, straight)
                       : hn::MulAdd(swapped(x[v]), im, straight);
    }
    for (int row = 0; row < row_vectors; row++)
        for (int column = 0; column < row_vectors; column++)
            transpose_square(x + 8 * row + column, y + 8 * column + row);
    for (int column = 0; column < row_vectors; column++)
        dft8<row_vectors>(y + column, j);
}

void demodulate_64(const cfloat* in, const cfloat* before, const cfloat* after, cfloat* out)
{
    pairs x[symbol_vectors], y[symbol_vectors];
    for (int v = 0; v < symbol_vectors; v++)
        x[v] = times(load_pairs(in + v * pair_lanes), load_pairs(before + v * pair_lanes));
    transform<false>(x, y);
    for (int v = 0; v < symbol_vectors; v++)
        store_pairs(times(y[v], load_pairs(after + v * pair_lanes)), out + v * pair_lanes);
}

void transform_64(const cfloat* in, float scale, cfloat* out)
{
    pairs x[symbol_vectors], y[symbol_vectors];
    for (int v = 0; v < symbol_vectors; v++)
        x[v] = load_pairs(in + v * pair_lanes) * hn::Set(floats, scale);
    transform<false>(x, y);
    for (int v = 0; v < symbol_vectors; v++)
        store_pairs(y[v ^ symbol_vectors / 2], out + v * pair_lanes);
}

#if HWY_ARCH_X86
using eight = hn::CappedTag<float, 8>;

HWY_INLINE void transpose_eight(hn::Vec<eight>* x)
{
    const hn::Repartition<double, eight> twos;
    hn::Vec<decltype(twos)> a[8], b[8];
    for (int i = 0; i < 8; i += 2) {
        a[i] = hn::BitCast(twos, hn::InterleaveLower(eight(), x[i], x[i + 1]));
        a[i + 1] = hn::BitCast(twos, hn::InterleaveUpper(eight(), x[i], x[i + 1]));
    }
    for (int i = 0; i < 4; i++) {
        const int first = i / 2 * 4 + i % 2;
        b[2 * i] = hn::InterleaveLower(twos, a[first], a[first + 2]);
        b[2 * i + 1] = hn::InterleaveUpper(twos, a[first], a[first + 2]);
    }
    for (int i = 0; i < 4; i++) {
        x[i] = hn::BitCast(eight(), hn::ConcatLowerLower(twos, b[i + 4], b[i]));
        x[i + 4] = hn::BitCast(eight(), hn::ConcatUpperUpper(twos, b[i + 4], b[i]));
    }
}

/// Transposing floats in place of numbers takes the parts apart for nothing, and from there on a
/// quarter turn needs no shuffle.
void transform_64_apart(const cfloat* in, float* re, float* im)
{
    using row = complexes<eight>;
    row x[8];
    for (int half = 0; half < 2; half++) {
        hn::Vec<eight> v[8];
        for (int i = 0; i < 8; i++)
            v[i] = hn::LoadU(eight(), parts(in + 8 * i + 4 * half));
        dft8<1>(v, hn::OddEven(hn::Set(eight(), -1), hn::Set(eight(), 1)));
        transpose_eight(v);
        for (int i = 0, column = 4 * half; i < 8; i += 2, column++) {
            x[column] = {v[i], v[i + 1]};
            if (column)
                x[column] =
                    x[column] * row::load(turns.apart[0] + 8 * column, turns.apart[1] + 8 * column);
        }
    }
    const auto turned = [](const row& a, const row& b, row& early, row& late) HWY_ATTR {
        early = {a.re + b.im, a.im - b.re}; // a − j b
        late = {a.re - b.im, a.im + b.re};
    };
    row halves[2][4];
    for (int i = 0; i < 2; i++) {
        const row a = x[i] + x[i + 4], b = x[i + 2] + x[i + 6];
        halves[i][0] = a + b;
        halves[i][2] = a - b;
        turned(x[i] - x[i + 4], x[i + 2] - x[i + 6], halves[i][1], halves[i][3]);
    }
    const auto &even = halves[0], &odd = halves[1];
    const auto root = hn::Set(eight(), root_half);
    const row first = row{odd[1].re + odd[1].im, odd[1].im - odd[1].re} * root,
              third = row{odd[3].re - odd[3].im, odd[3].re + odd[3].im} * root;
    x[0] = even[0] + odd[0];
    x[4] = even[0] - odd[0];
    x[1] = even[1] + first;
    x[5] = even[1] - first;
    turned(even[2], odd[2], x[2], x[6]);
    x[3] = even[3] - third;
    x[7] = even[3] + third;
    for (int i = 0; i < 8; i++)
        x[i].store(re + 8 * (i ^ 4), im + 8 * (i ^ 4));
}
#else
void transform_64_apart(const cfloat* in, float* re, float* im)
{
    cfloat bins[dft64::size];
    transform_64(in, 1, bins);
    for (int i = 0; i < dft64::size; i += 2 * pair_lanes)
        complexes<whole<float>>::load(bins + i).store(re + i, im + i);
}
#endif

int modulate_64(const cfloat* bins, int n_symbols, float scale, int cp_len, float most, cfloat* out)
{
    for (int symbol = 0; symbol < n_symbols; symbol++) {
        pairs x[symbol_vectors], y[symbol_vectors], peaks = hn::Zero(floats);
        for (int v = 0; v < symbol_vectors; v++) // DC first
            x[v ^ symbol_vectors / 2] = load_pairs(bins + v * pair_lanes) * hn::Set(floats, scale);
        transform<true>(x, y);
        for (int v = 0; v < symbol_vectors; v++) {
            peaks = hn::Max(peaks, hn::Abs(y[v]));
            store_pairs(y[v], out + cp_len + v * pair_lanes);
        }
        int i = 0;
        for (; i + pair_lanes <= cp_len; i += pair_lanes)
            store_pairs(load_pairs(out + dft64::size + i), out + i);
        for (; i < cp_len; i++)
            out[i] = out[dft64::size + i];
        if (!hn::AllFalse(floats, peaks > hn::Set(floats, most)))
            return symbol;
        bins += dft64::size;
        out += cp_len + dft64::size;
    }
    return n_symbols;
}

// SPDX-License-Identifier: GPL-3.0-or-later
// The transforms of dft64.h. Part of row_ops-inl.h, for vector targets only.
//
// A symbol is an 8 × 8 matrix: transform its columns, turn each cell, transpose, and transform the
// columns again. The columns lie side by side in the lanes.

constexpr int row_vectors = 8 / pair_lanes, symbol_vectors = 8 * row_vectors;

/// exp(−j 2π · row · column / 64), as the factors of a number and of its swapped parts.
struct alignas(max_vector_bytes) dft64_turns {
    float re[2 * dft64::size], im[2 * dft64::size];

    dft64_turns()
    {
        for (int i = 0; i < dft64::size; i++) {
            const cdouble turn = std::polar(1.0, -two_pi * (i / 8) * (i % 8) / dft64::size);
            re[2 * i] = re[2 * i + 1] = turn.real();
            im[2 * i] = -(im[2 * i + 1] = turn.imag());
        }
    }
};

/// Eight points, `row_vectors` apart. Swapped parts times `j` are a quarter turn.
HWY_INLINE void dft8(pairs* x, pairs j)
{
    const auto at = [x](int i) HWY_ATTR -> pairs& { return x[i * row_vectors]; };
    const auto split = [](pairs a, pairs b, pairs factor, pairs& sum, pairs& difference) HWY_ATTR {
        sum = hn::MulAdd(b, factor, a);
        difference = hn::NegMulAdd(b, factor, a);
    };
    pairs halves[2][4]; // the transforms of the even points and of the odd ones
    for (int i = 0; i < 2; i++) {
        const pairs a = at(i) + at(i + 4), b = at(i + 2) + at(i + 6);
        halves[i][0] = a + b;
        halves[i][2] = a - b;
        split(at(i) - at(i + 4), swapped(at(i + 2) - at(i + 6)), j, halves[i][1], halves[i][3]);
    }
    const auto &even = halves[0], &odd = halves[1];
    const pairs root = hn::Set(floats, 0.70710678f);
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
    for (int round = 1; round < pair_lanes; round *= 2) {
        for (int i = 0; i < pair_lanes / 2; i++) {
            next[i] = hn::ConcatEven(cells, rows[2 * i + 1], rows[2 * i]);
            next[i + pair_lanes / 2] = hn::ConcatOdd(cells, rows[2 * i + 1], rows[2 * i]);
        }
        for (int i = 0; i < pair_lanes; i++)
            rows[i] = next[i];
    }
    for (int i = 0; i < pair_lanes; i++)
        to[i * row_vectors] = hn::BitCast(floats, rows[i]);
}

/// Transforms `x`, which it spoils, into `y`.
template <bool inverse>
HWY_INLINE void transform(pairs* x, const dft64_turns& turns, pairs* y)
{
    const pairs j = alternating(inverse ? -1 : 1);
    for (int column = 0; column < row_vectors; column++)
        dft8(x + column, j);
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
        dft8(y + column, j);
}

HWY_NOINLINE const dft64_turns& the_turns()
{
    static const dft64_turns turns;
    return turns;
}

void demodulate_64(const cfloat* in, const cfloat* before, const cfloat* after, cfloat* out)
{
    const dft64_turns& turns = the_turns();
    pairs x[symbol_vectors], y[symbol_vectors];
    for (int v = 0; v < symbol_vectors; v++)
        x[v] = times(load_pairs(in + v * pair_lanes), load_pairs(before + v * pair_lanes));
    transform<false>(x, turns, y);
    for (int v = 0; v < symbol_vectors; v++)
        store_pairs(times(y[v], load_pairs(after + v * pair_lanes)), out + v * pair_lanes);
}

void transform_64(const cfloat* in, float scale, cfloat* out)
{
    pairs x[symbol_vectors], y[symbol_vectors];
    for (int v = 0; v < symbol_vectors; v++)
        x[v] = load_pairs(in + v * pair_lanes) * hn::Set(floats, scale);
    transform<false>(x, the_turns(), y);
    for (int v = 0; v < symbol_vectors; v++)
        store_pairs(y[v ^ symbol_vectors / 2], out + v * pair_lanes);
}

int modulate_64(const cfloat* bins, int n_symbols, float scale, int cp_len, float most, cfloat* out)
{
    const dft64_turns& turns = the_turns();
    for (int symbol = 0; symbol < n_symbols; symbol++) {
        pairs x[symbol_vectors], y[symbol_vectors], peaks = hn::Zero(floats);
        for (int v = 0; v < symbol_vectors; v++) // DC first
            x[v ^ symbol_vectors / 2] = load_pairs(bins + v * pair_lanes) * hn::Set(floats, scale);
        transform<true>(x, turns, y);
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

// SPDX-License-Identifier: GPL-3.0-or-later
// The products of products.h, with neighbouring cells of one row in the lanes. Part of
// design_simd.cc.

/// Asks for the cell a page on, which need not exist. Large stacks come from memory, and their
/// short rows defeat the processor's own prefetching.
HWY_INLINE void prefetch_ahead(const cdouble* cell)
{
    __builtin_prefetch(reinterpret_cast<const void*>(reinterpret_cast<uintptr_t>(cell) + 4096));
}

/// Calls body(tag, j) across `cols` columns, with four lanes at most: few matrices have more.
template <class Body>
HWY_INLINE void for_each_column_block(size_t cols, Body body)
{
    size_t j = 0;
    if constexpr (n_lanes >= 4)
        for (; j + 4 <= cols; j += 4)
            body(hn::CappedTag<double, 4>(), j);
    if constexpr (n_lanes >= 2)
        for (; j + 2 <= cols; j += 2)
            body(hn::CappedTag<double, 2>(), j);
    for (; j < cols; j++)
        body(hn::CappedTag<double, 1>(), j);
}

/// One matrix of hᴴ x + a b. The rows of h and of b are the depths of the two products.
struct product_sum {
    const cdouble *h, *x, *a, *b;
    size_t h_rows, b_rows, rows, cols;

    template <size_t n_rows, class D>
    HWY_INLINE void write_tile(D, size_t i, size_t j, cdouble* out) const
    {
        using vector = complexes<D>;
        vector sums[n_rows];
        for (vector& sum : sums)
            sum = vector::zero();
        for (size_t l = 0; l < h_rows; l++) {
            const vector row = vector::load(x + l * cols + j);
            prefetch_ahead(h + l * rows + i);
            for (size_t r = 0; r < n_rows; r++)
                sums[r].add_conj(row, vector::all(h[l * rows + i + r]));
        }
        for (size_t l = 0; l < b_rows; l++) {
            const vector row = vector::load(b + l * cols + j);
            prefetch_ahead(b + l * cols + j);
            for (size_t r = 0; r < n_rows; r++)
                sums[r].add(row, vector::all(a[(i + r) * b_rows + l]));
        }
        for (size_t r = 0; r < n_rows; r++)
            sums[r].store(out + (i + r) * cols + j);
    }

    HWY_NOINLINE void write(cdouble* out) const
    {
        const product_sum terms = *this; // a copy, which the stores cannot change
        for_each_column_block(cols, [&](auto tag, size_t j) HWY_ATTR {
            size_t i = 0;
            for (; i + 4 <= terms.rows; i += 4)
                terms.write_tile<4>(tag, i, j, out);
            for (; i + 2 <= terms.rows; i += 2)
                terms.write_tile<2>(tag, i, j, out);
            if (i < terms.rows)
                terms.write_tile<1>(tag, i, j, out);
        });
    }
};

/// Σ a[i] b[i], or Σ a[i] conj(b[i])
template <bool conjugate>
HWY_INLINE cdouble dot(const cdouble* a, const cdouble* b, size_t n)
{
    lanes sums = lanes::zero();
    size_t i = 0;
    for (; i + n_lanes <= n; i += n_lanes) {
        prefetch_ahead(a + i);
        prefetch_ahead(a + i + n_lanes / 2);
        const lanes factor = lanes::load(b + i);
        sums = sums + lanes::load(a + i) * (conjugate ? factor.conj() : factor);
    }
    cdouble sum = i ? sums.sum() : 0;
    for (; i < n; i++)
        sum += a[i] * (conjugate ? std::conj(b[i]) : b[i]);
    return sum;
}

HWY_NOINLINE void matmul(stack a, stack b, output_stack out)
{
    for (size_t k = 0; k < out.count; k++)
        if (b.cols == 1 && b.rows >= n_lanes)
            for (size_t i = 0; i < a.rows; i++)
                out[k][i] = dot<false>(a[k] + i * a.cols, b[k], a.cols);
        else
            product_sum{nullptr, nullptr, a[k], b[k], 0, b.rows, out.rows, out.cols}.write(out[k]);
}

void combine(stack channel, stack x, stack basis, stack y, output_stack out)
{
    for (size_t k = 0; k < out.count; k++)
        product_sum{channel[k], x[k], basis[k], y[k], x.rows, y.rows, out.rows, out.cols}.write(
            out[k]);
}

HWY_NOINLINE void gram(stack a, output_stack out)
{
    const size_t n = a.rows;
    for (size_t k = 0; k < out.count; k++) {
        const cdouble* rows = a[k];
        cdouble* square = out[k];
        for (size_t i = 0; i < n; i++) {
            for (size_t j = 0; j < i; j++) {
                square[i * n + j] = dot<true>(rows + i * a.cols, rows + j * a.cols, a.cols);
                square[j * n + i] = std::conj(square[i * n + j]);
            }
            square[i * n + i] = dot<true>(rows + i * a.cols, rows + i * a.cols, a.cols).real();
        }
    }
}

/// Aligns one matrix after another, and remembers the last of each column that was not zero.
class phase_aligner
{
public:
    explicit phase_aligner(size_t n_cells) : d_re(n_cells, 1.0), d_im(n_cells) {}

    HWY_NOINLINE void align(cdouble* matrix, size_t rows, size_t cols)
    {
        for_each_column_block(cols, [&](auto tag, size_t j) HWY_ATTR {
            using vector = complexes<decltype(tag)>;
            double *re = d_re.data(), *im = d_im.data();
            const size_t end = rows * cols, step = cols;
            const auto zero = hn::Zero(tag);
            vector overlap = vector::zero();
            auto any_bits = zero;
            for (size_t i = j; i < end; i += step) {
                const vector cell = vector::load(matrix + i);
                overlap = overlap + vector::load(re + i, im + i) * cell.conj();
                any_bits = hn::Or3(any_bits, cell.re, cell.im);
            }
            const auto length = hn::Sqrt(overlap.abs2());
            const auto turns = length > zero, dead = any_bits == zero;
            const vector turn{hn::IfThenElse(turns, overlap.re / length, hn::Set(tag, 1)),
                              hn::IfThenElseZero(turns, overlap.im / length)};
            for (size_t i = j; i < end; i += step) {
                const vector cell = vector::load(matrix + i) * turn,
                             last = vector::load(re + i, im + i);
                cell.store(matrix + i);
                vector{hn::IfThenElse(dead, last.re, cell.re),
                       hn::IfThenElse(dead, last.im, cell.im)}
                    .store(re + i, im + i);
            }
        });
    }

private:
    aligned_vector<double> d_re, d_im;
};

void align_phases(output_stack precoder)
{
    phase_aligner aligner(precoder.rows * precoder.cols);
    for (size_t k = 0; k < precoder.count; k++)
        aligner.align(precoder[k], precoder.rows, precoder.cols);
}

void precode(stack channel, stack x, stack basis, stack y, output_stack out, output_stack effective)
{
    phase_aligner aligner(out.rows * out.cols);
    for (size_t k = 0; k < out.count; k++) {
        HWY_NAMESPACE::combine(channel.only(k), x.only(k), basis.only(k), y.only(k), out.only(k));
        aligner.align(out[k], out.rows, out.cols);
        HWY_NAMESPACE::matmul(channel.only(k), {out[k], 1, out.rows, out.cols}, effective.only(k));
    }
}

void beam_powers(stack probes, stack precoder, double* on_sum, double* on_difference)
{
    const size_t n = probes.rows / 2, n_tx = probes.cols, cols = precoder.cols;
    std::vector<cdouble> overlaps(n);
    std::fill_n(on_sum, n, 0.0);
    std::fill_n(on_difference, n, 0.0);
    for (size_t a = 0; a < n; a++)
        for_each_column_block(cols, [&](auto tag, size_t j) HWY_ATTR {
            using vector = complexes<decltype(tag)>;
            const cdouble *sum_beam = probes.data + a * n_tx,
                          *difference_beam = sum_beam + n * n_tx;
            vector powers = vector::zero(), overlap = powers; // of u and of v, as the two parts
            for (size_t k = 0; k < precoder.count; k++) {
                vector u = vector::zero(), v = u;
                const cdouble* cells = precoder[k] + j;
                for (size_t t = 0; t < n_tx; t++, cells += cols) {
                    prefetch_ahead(cells);
                    const vector row = vector::load(cells);
                    u = u + row * vector::all(sum_beam[t]);
                    v = v + row * vector::all(difference_beam[t]);
                }
                powers = powers + vector{u.abs2(), v.abs2()};
                overlap.add_conj(v, u);
            }
            on_sum[a] += powers.sum().real();
            on_difference[a] += powers.sum().imag();
            overlaps[a] += overlap.sum();
        });
    for (size_t a = 0; a < n; a++)
        on_difference[a] =
            on_sum[a] > 0 ? std::max(on_difference[a] - abs2(overlaps[a]) / on_sum[a], 0.0) : 0.0;
}

// SPDX-License-Identifier: GPL-3.0-or-later
// The products of products.h, with neighbouring cells of one row in the lanes. Part of
// design_simd.cc.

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
            for (size_t r = 0; r < n_rows; r++)
                sums[r].add_conj(row, vector::all(h[l * rows + i + r]));
        }
        for (size_t l = 0; l < b_rows; l++) {
            const vector row = vector::load(b + l * cols + j);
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
    for (; i + n_lanes <= n; i += n_lanes)
        sums = sums +
               lanes::load(a + i) * (conjugate ? lanes::load(b + i).conj() : lanes::load(b + i));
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

void align_phases(output_stack precoder)
{
    const size_t rows = precoder.rows, cols = precoder.cols;
    for_each_column_block(cols, [&](auto tag, size_t j) HWY_ATTR {
        using vector = complexes<decltype(tag)>;
        const size_t width = hn::Lanes(tag);
        const auto zero = hn::Zero(tag), one = hn::Set(tag, 1);
        std::vector<double> last_re(rows * width, 1.0),
            last_im(rows * width); // of each live column
        for (size_t k = 0; k < precoder.count; k++) {
            cdouble* first = precoder[k] + j;
            double *re = last_re.data(), *im = last_im.data();
            vector overlap = vector::zero();
            auto size = zero;
            for (size_t i = 0; i < rows; i++) {
                const vector cell = vector::load(first + i * cols);
                overlap = overlap + vector::load(re + i * width, im + i * width) * cell.conj();
                size = size + (hn::Abs(cell.re) + hn::Abs(cell.im));
            }
            const auto length = hn::Sqrt(overlap.abs2());
            const auto turns = length > zero, live = size > zero;
            const vector turn{hn::IfThenElse(turns, overlap.re / length, one),
                              hn::IfThenElseZero(turns, overlap.im / length)};
            for (size_t i = 0; i < rows; i++, re += width, im += width) {
                const vector cell = vector::load(first + i * cols) * turn,
                             last = vector::load(re, im);
                cell.store(first + i * cols);
                vector{hn::IfThenElse(live, cell.re, last.re),
                       hn::IfThenElse(live, cell.im, last.im)}
                    .store(re, im);
            }
        }
    });
}

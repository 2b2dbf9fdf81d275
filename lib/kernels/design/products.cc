// SPDX-License-Identifier: GPL-3.0-or-later
#include "products.h"

#include "kernels/support/simd.h"
#include "rows.h"

#include <cmath>
#include <vector>

namespace gr::dfrc::design
{

void matmul(stack a, stack b, output_stack out)
{
    simd::dispatch([&] {
        for (size_t k = 0; k < out.count; k++)
            product_of(a[k], b[k], a.rows, a.cols, b.cols, out[k]);
    });
}

void gram(stack a, output_stack out)
{
    simd::dispatch([&] {
        for (size_t k = 0; k < out.count; k++)
            gram_of(a[k], a.rows, a.cols, out[k]);
    });
}

void combine(stack channel, stack x, stack basis, stack y, output_stack out)
{
    const size_t n_rx = channel.rows, n_tx = channel.cols, n_beams = basis.cols, cols = out.cols;
    simd::dispatch([&] {
        for (size_t k = 0; k < out.count; k++) {
            const complex *h = channel[k], *xs = x[k], *beam = basis[k], *ys = y[k];
            complex* row = out[k];
            for (size_t t = 0; t < n_tx; t++, h++, beam += n_beams, row += cols) {
                size_t j = 0;
                for (; j + 1 < cols; j += 2) {
                    pair_sum sum;
                    for (size_t r = 0; r < n_rx; r++)
                        sum.add_conjugate(h[r * n_tx], pair_at(xs + r * cols + j));
                    for (size_t b = 0; b < n_beams; b++)
                        sum.add(beam[b], pair_at(ys + b * cols + j));
                    sum.store(row + j);
                }
                if (j < cols) {
                    complex sum = 0;
                    for (size_t r = 0; r < n_rx; r++)
                        sum += std::conj(h[r * n_tx]) * xs[r * cols + j];
                    for (size_t b = 0; b < n_beams; b++)
                        sum += beam[b] * ys[b * cols + j];
                    row[j] = sum;
                }
            }
        }
    });
}

void align_phases(output_stack precoder)
{
    const size_t cols = precoder.cols, size = precoder.rows * cols;
    const std::vector<complex> ones(size, 1.0);
    std::vector<const complex*> previous(cols, ones.data());
    simd::dispatch([&] {
        for (size_t k = 0; k < precoder.count; k++)
            for (size_t j = 0; j < cols; j++) {
                complex* column = precoder[k] + j;
                const complex* before = previous[j];
                complex overlap = 0;
                for (size_t i = 0; i < size; i += cols)
                    overlap += std::conj(column[i]) * before[i];
                const double length = std::sqrt(std::norm(overlap));
                bool live = length > 0;
                if (live) {
                    const complex turn = overlap / length;
                    for (size_t i = 0; i < size; i += cols)
                        column[i] *= turn;
                }
                for (size_t i = 0; i < size && !live; i += cols)
                    live = column[i] != 0.0;
                if (live)
                    previous[j] = column;
            }
    });
}

} // namespace gr::dfrc::design

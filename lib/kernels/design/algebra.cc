// SPDX-License-Identifier: GPL-3.0-or-later
#include "algebra.h"

#include "kernels/support/simd.h"
#include "products.h"
#include "spectra.h"

namespace gr::dfrc::design
{

matrices product(stack a, stack b)
{
    matrices out(std::max(a.count, b.count), a.rows, b.cols);
    matmul(a, b, out.out());
    return out;
}

matrices adjoint(stack a)
{
    matrices out(a.count, a.cols, a.rows);
    out.each([&](cdouble& cell, size_t k, size_t i, size_t j) {
        cell = std::conj(a[k][j * a.cols + i]);
    });
    return out;
}

matrices in_frame(stack a, stack frame) { return product(product(adjoint(frame), a), frame); }

spectrum spectrum_of(stack hermitian)
{
    const size_t count = hermitian.count, n = hermitian.rows;
    spectrum found{numbers(count * n), matrices(count, n, n)};
    eigh(hermitian, found.values.data(), found.vectors.out());
    return found;
}

matrices weighted_sums(stack basis, const double* weights, size_t count)
{
    matrices sums(count, basis.rows, basis.cols);
    for (size_t k = 0; k < count; k++)
        for (size_t i = 0; i < basis.count; i++)
            add_scaled(parts(basis[i]), *weights++, 2 * basis.rows * basis.cols,
                       parts(sums.out()[k]));
    return sums;
}

double dot(const double* a, const double* b, size_t n)
{
    double result = 0;
    simd::dispatch([=, &result] {
        // Many sums at once, or each addition would wait for the last.
        constexpr size_t width = 16;
        double sums[width] = {}, sum = 0;
        size_t i = 0;
        for (; i + width <= n; i += width)
#pragma omp simd
            for (size_t l = 0; l < width; l++)
                sums[l] += a[i + l] * b[i + l];
        for (size_t l = 0; i > 0 && l < width; l++)
            sum += sums[l];
        for (; i < n; i++)
            sum += a[i] * b[i];
        result = sum;
    });
    return result;
}

void add_scaled(const double* x, double weight, size_t n, double* sum)
{
    simd::dispatch([=] {
#pragma omp simd
        for (size_t i = 0; i < n; i++)
            sum[i] += weight * x[i];
    });
}

} // namespace gr::dfrc::design

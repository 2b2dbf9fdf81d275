// SPDX-License-Identifier: GPL-3.0-or-later
#include "smoother.h"

#include "kernels/support/vector_ops.h"
#include "row_ops.h"

#include <numeric>

namespace gr::dfrc
{
namespace
{

constexpr int widest_band = 64; // the cost per subcarrier grows with this

} // namespace

smoother::smoother(const std::vector<int>& subcarriers)
    : d_subcarriers(subcarriers), d_ramp(widest_band + 1), d_turn(widest_band), d_row(widest_band)
{
    const int n = subcarriers.size(), n_bands = (n + widest_band - 1) / widest_band;
    for (int i = 0; i < n_bands; i++)
        add_band(i * n / n_bands, (i + 1) * n / n_bands - i * n / n_bands);
}

// Arnoldi's process, orthogonalising twice, stays orthonormal up to the highest order.
void smoother::add_band(int first, int size)
{
    band b{first, size, rows<float>(size, padded<float>(size)),
           rows<float>(size, padded<float>(size))};
    const double middle = (d_subcarriers[first] + d_subcarriers[first + size - 1]) / 2.0;
    rows<double> basis(size, size);
    for (int order = 0; order < size; order++) {
        double* p = basis[order];
        for (int k = 0; k < size; k++)
            p[k] = order ? basis[order - 1][k] * (d_subcarriers[first + k] - middle) : 1;
        for (int pass = 0; pass < 2 * order; pass++) {
            const double* lower = basis[pass % order];
            const double overlap = std::inner_product(p, p + size, lower, 0.0);
            for (int k = 0; k < size; k++)
                p[k] -= overlap * lower[k];
        }
        const double length = std::sqrt(std::inner_product(p, p + size, p, 0.0));
        for (int k = 0; k < size; k++) {
            p[k] /= length;
            b.by_order[order][k] = b.by_subcarrier[k][order] = p[k];
        }
    }
    d_bands.push_back(std::move(b));
}

float smoother::smooth(cfloat* estimates, int n_rows, float error_var)
{
    int n_kept = 0;
    for (const band& b : d_bands)
        n_kept += smooth_band(b, estimates + b.first, n_rows, error_var);
    return static_cast<float>(n_kept) / d_subcarriers.size();
}

int smoother::smooth_band(const band& b, cfloat* estimates, int n_rows, float error_var)
{
    const int n = b.size, stride = d_subcarriers.size(), width = b.by_order.length();
    const int* index = &d_subcarriers[b.first];

    // Taking out the mean delay leaves the slowest function of frequency.
    cfloat step = 0;
    for (int row = 0; row < n_rows; row++) {
        const cfloat* estimate = estimates + row * stride;
        step += simd::inner(estimate + 1, estimate, n - 1);
        if (const int k = -index[0]; index[n - 1] - index[0] == n) // the pair on either side of DC
            step -= estimate[k] * std::conj(estimate[k - 1]);
    }
    simd::phase_ramp(1, std::arg(step), n + 1, d_ramp.data());
    for (int k = 0; k < n; k++)
        d_turn[k] = d_ramp[index[k] - index[0]];

    d_coefficients.resize(n_rows * width);
    for (int row = 0; row < n_rows; row++) {
        std::fill_n(d_row.begin(), n, 0);
        simd::multiply_conj_add(estimates + row * stride, d_turn.data(), n, d_row.data());
        combine_rows(d_row.data(), b.by_subcarrier[0], n, width, &d_coefficients[row * width]);
    }

    int n_kept = 0;
    double gain = 0, best = 0;
    for (int order = 0; order < n; order++) {
        for (int row = 0; row < n_rows; row++)
            gain += abs2(d_coefficients[row * width + order]) - 2 * error_var;
        if (gain > best) {
            best = gain;
            n_kept = order + 1;
        }
    }

    for (int row = 0; row < n_rows; row++) {
        combine_rows(&d_coefficients[row * width], b.by_order[0], n_kept, width, d_row.data());
        simd::multiply(d_row.data(), d_turn.data(), n, estimates + row * stride);
    }
    return n_kept;
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "smoother.h"

#include "kernels/support/simd.h"
#include "kernels/support/vector_ops.h"

#include <numeric>

namespace gr::dfrc
{
namespace
{

constexpr int widest_band = 64; // the cost per subcarrier grows with this

/// out += factor · basis, where `basis` holds each real entry twice.
void add_scaled(cfloat factor, const float* basis, int n, cfloat* out)
{
    float* sum = parts(out);
    const float re = factor.real(), im = factor.imag();
    for (int i = 0; i < 2 * n; i += 2) {
        sum[i] += re * basis[i];
        sum[i + 1] += im * basis[i + 1];
    }
}

} // namespace

smoother::smoother(const std::vector<int>& subcarriers)
    : d_subcarriers(subcarriers), d_ramp(widest_band + 1), d_turn(widest_band)
{
    const int n = subcarriers.size(), n_bands = (n + widest_band - 1) / widest_band;
    for (int i = 0; i < n_bands; i++)
        add_band(i * n / n_bands, (i + 1) * n / n_bands - i * n / n_bands);
}

// Arnoldi's process, orthogonalising twice, stays orthonormal up to the highest order.
void smoother::add_band(int first, int size)
{
    band b{first, size, rows<float>(size, 2 * size), rows<float>(size, 2 * size)};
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
            std::fill_n(b.by_order[order] + 2 * k, 2, p[k]);
            std::fill_n(b.by_subcarrier[k] + 2 * order, 2, p[k]);
        }
    }
    d_bands.push_back(std::move(b));
}

float smoother::smooth(cfloat* estimates, int n_rows, float error_var)
{
    int n_kept = 0;
    simd::dispatch([&] {
        for (const band& b : d_bands)
            n_kept += smooth_band(b, estimates + b.first, n_rows, error_var);
    });
    return static_cast<float>(n_kept) / d_subcarriers.size();
}

inline int smoother::smooth_band(const band& b, cfloat* estimates, int n_rows, float error_var)
{
    const int n = b.size, stride = d_subcarriers.size();
    const int* index = &d_subcarriers[b.first];

    // Taking out the mean delay leaves the slowest function of frequency.
    cfloat step = 0;
    for (int row = 0; row < n_rows; row++)
        for (int k = 1; k < n; k++)
            if (index[k] == index[k - 1] + 1)
                step += std::conj(estimates[row * stride + k - 1]) * estimates[row * stride + k];
    simd::phase_ramp(1, std::arg(step), n + 1, d_ramp.data());
    for (int k = 0; k < n; k++)
        d_turn[k] = d_ramp[index[k] - index[0]];

    d_coefficients.assign(n_rows * n, 0);
    for (int row = 0; row < n_rows; row++)
        for (int k = 0; k < n; k++)
            add_scaled(estimates[row * stride + k] * std::conj(d_turn[k]), b.by_subcarrier[k], n,
                       &d_coefficients[row * n]);

    int n_kept = 0;
    double gain = 0, best = 0;
    for (int order = 0; order < n; order++) {
        for (int row = 0; row < n_rows; row++)
            gain += abs2(d_coefficients[row * n + order]) - 2 * error_var;
        if (gain > best) {
            best = gain;
            n_kept = order + 1;
        }
    }

    for (int row = 0; row < n_rows; row++) {
        cfloat* estimate = estimates + row * stride;
        std::fill_n(estimate, n, 0);
        for (int order = 0; order < n_kept; order++)
            add_scaled(d_coefficients[row * n + order], b.by_order[order], n, estimate);
        simd::multiply(estimate, d_turn.data(), n, estimate);
    }
    return n_kept;
}

} // namespace gr::dfrc

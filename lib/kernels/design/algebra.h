// SPDX-License-Identifier: GPL-3.0-or-later
// Matrix algebra that returns its results, for the few small matrices of the optimal design's dual.
#pragma once

#include "stack.h"

namespace gr::dfrc::design
{

using numbers = std::vector<double>;

struct spectrum {
    numbers values; ///< [matrix][i], largest first
    matrices vectors;
};

matrices product(stack a, stack b);
matrices adjoint(stack a);

/// frameᴴ a frame
matrices in_frame(stack a, stack frame);

spectrum spectrum_of(stack hermitian);

/// Σ weights[k][i] basis[i] for each of `count` rows of weights.
matrices weighted_sums(stack basis, const double* weights, size_t count);

double dot(const double* a, const double* b, size_t n);

/// Re tr(aᴴ b) for two matrices of n cells.
inline double overlap(const cdouble* a, const cdouble* b, size_t n)
{
    return dot(parts(a), parts(b), 2 * n);
}

/// sum += weight x
void add_scaled(const double* x, double weight, size_t n, double* sum);

} // namespace gr::dfrc::design

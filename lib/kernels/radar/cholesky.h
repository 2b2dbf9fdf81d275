// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/support/types.h"

#include <cmath>

namespace gr::dfrc::radar
{

/// A small dense matrix, row by row.
struct matrix {
    matrix(int n_rows, int n_columns) : width(n_columns), cells(n_rows * n_columns) {}

    cdouble* operator[](int row) { return &cells[row * width]; }
    const cdouble* operator[](int row) const { return &cells[row * width]; }

    int width;
    std::vector<cdouble> cells;
};

/// Σ conj(a[i]) · b[i]
template <class T>
cdouble dot(const std::complex<T>* a, const std::complex<T>* b, int n)
{
    std::complex<T> sum = 0;
    for (int i = 0; i < n; i++)
        sum += std::conj(a[i]) * b[i];
    return sum;
}

/// The factor L of a Gram matrix G = L Lᴴ. An unknown that the others leave nothing to say about
/// is held at zero.
class cholesky
{
public:
    /// Reads the lower triangle. A pivot counts only above `floor` and the rounding of its row.
    explicit cholesky(matrix gram, double floor = 0)
        : d_n(gram.width), d_factor(std::move(gram)), d_reciprocal(d_n)
    {
        for (int i = 0; i < d_n; i++) {
            cdouble* row = d_factor[i];
            for (int j = 0; j < i; j++)
                row[j] = (row[j] - dot(d_factor[j], row, j)) * d_reciprocal[j];
            const double pivot = (row[i] - dot(row, row, i)).real();
            d_reciprocal[i] =
                pivot > floor + 1e-9 * std::abs(row[i].real()) ? 1 / std::sqrt(pivot) : 0;
        }
    }

    /// b ← L⁻¹ b
    void whiten(cdouble* b) const
    {
        for (int i = 0; i < d_n; i++) {
            for (int j = 0; j < i; j++)
                b[i] -= d_factor[i][j] * b[j];
            b[i] *= d_reciprocal[i];
        }
    }

    /// b ← G⁻¹ b
    void solve(cdouble* b) const
    {
        whiten(b);
        for (int i = d_n - 1; i >= 0; i--) {
            b[i] *= d_reciprocal[i];
            for (int j = 0; j < i; j++)
                b[j] -= std::conj(d_factor[i][j]) * b[i];
        }
    }

    /// Entry (i, i) of G⁻¹, which is infinite for an unknown held at zero.
    double inverse_diagonal(int i) const
    {
        std::vector<cdouble> unit(d_n);
        unit[i] = 1;
        whiten(unit.data());
        return d_reciprocal[i] > 0 ? dot(unit.data(), unit.data(), d_n).real() : HUGE_VAL;
    }

private:
    int d_n;
    matrix d_factor;
    std::vector<double> d_reciprocal;
};

} // namespace gr::dfrc::radar

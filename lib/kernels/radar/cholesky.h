// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/support/types.h"

#include <cmath>

namespace gr::dfrc::radar
{

/// A small dense matrix, row by row.
struct matrix {
    matrix(int n_rows, int n_columns) : width(n_columns), cells(n_rows * n_columns) {}

    cdouble* operator[](int row) { return cells.data() + row * width; }
    const cdouble* operator[](int row) const { return cells.data() + row * width; }

    int width;
    std::vector<cdouble> cells;
};

/// Σ conj(a[i]) · b[i]
template <class T>
cdouble dot(const std::complex<T>* a, const std::complex<T>* b, int n)
{
    // Four sums that need no shuffle and do not wait for each other.
    const T *x = parts(a), *y = parts(b);
    T straight[2] = {}, crossed[2] = {};
    for (int i = 0; i < 2 * n; i += 2)
        for (int part = 0; part < 2; part++) {
            straight[part] += x[i] * y[i + part];
            crossed[part] += x[i + 1] * y[i + part];
        }
    return {straight[0] + crossed[1], straight[1] - crossed[0]};
}

/// The factor L of a Gram matrix G = L Lᴴ. An unknown that the others leave nothing to say about
/// is held at zero, where Eigen's LLT would fail.
class cholesky
{
public:
    /// Reads the lower triangle. A pivot counts only above the rounding of its row.
    explicit cholesky(matrix gram) : d_n(gram.width), d_factor(std::move(gram)), d_reciprocal(d_n)
    {
        for (int i = 0; i < d_n; i++) {
            cdouble* row = d_factor[i];
            for (int j = 0; j < i; j++)
                row[j] = (std::conj(row[j]) - dot(d_factor[j], row, j)) * d_reciprocal[j];
            const double pivot = (row[i] - dot(row, row, i)).real();
            d_reciprocal[i] = pivot > 1e-9 * std::abs(row[i].real()) ? 1 / std::sqrt(pivot) : 0;
        }
    }

    /// b ← L⁻¹ b
    /// \param first the number of zeros that b starts with
    void whiten(cdouble* b, int first = 0) const
    {
        for (int i = first; i < d_n; i++)
            b[i] = (b[i] - dot(d_factor[i] + first, b + first, i - first)) * d_reciprocal[i];
    }

    /// b ← G⁻¹ b
    void solve(cdouble* b) const
    {
        whiten(b);
        for (int i = d_n - 1; i >= 0; i--) {
            b[i] *= d_reciprocal[i];
            for (int j = 0; j < i; j++)
                b[j] -= d_factor[i][j] * b[i];
        }
    }

    /// Entry (i, i) of G⁻¹, which is infinite for an unknown held at zero.
    double inverse_diagonal(int i) const
    {
        std::vector<cdouble> unit(d_n);
        unit[i] = 1;
        whiten(unit.data(), i);
        return d_reciprocal[i] > 0 ? dot(unit.data(), unit.data(), d_n).real() : HUGE_VAL;
    }

private:
    int d_n;
    matrix d_factor; ///< the conjugate of L
    std::vector<double> d_reciprocal;
};

} // namespace gr::dfrc::radar

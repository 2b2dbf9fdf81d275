// SPDX-License-Identifier: GPL-3.0-or-later
// Small matrices of several subcarriers at once, one subcarrier in each lane of a vector.
#pragma once

#include "stack.h"

#include <algorithm>
#include <cmath>
#include <vector>

namespace gr::dfrc::design
{

constexpr size_t n_lanes = 4;

/// One real number a lane: one register with AVX2, and whatever the compiler has without.
/// It is passed by reference or inside `complexes`, since by value its ABI differs between the two.
using reals = double __attribute__((vector_size(8 * n_lanes), aligned(8)));

inline double sum_of(const reals& x)
{
    double sum = 0;
    for (size_t l = 0; l < n_lanes; l++)
        sum += x[l];
    return sum;
}

inline void take_root(reals& x)
{
    for (size_t l = 0; l < n_lanes; l++)
        x[l] = std::sqrt(x[l]);
}

/// One complex number a lane.
struct complexes {
    reals re{}, im{};

    complex lane(size_t l) const { return {re[l], im[l]}; }

    void set_lane(size_t l, complex value)
    {
        re[l] = value.real();
        im[l] = value.imag();
    }
};

inline complexes conj(const complexes& a) { return {a.re, -a.im}; }

inline complexes operator+(const complexes& a, const complexes& b)
{
    return {a.re + b.re, a.im + b.im};
}

inline complexes operator-(const complexes& a, const complexes& b)
{
    return {a.re - b.re, a.im - b.im};
}

inline complexes operator*(const complexes& a, const reals& b) { return {a.re * b, a.im * b}; }
inline complexes operator*(const complexes& a, double b) { return {a.re * b, a.im * b}; }

inline complexes operator*(const complexes& a, const complexes& b)
{
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

inline complexes operator*(const complexes& a, const complex& b)
{
    return {a.re * b.real() - a.im * b.imag(), a.re * b.imag() + a.im * b.real()};
}

/// Σ term(i) for i below n
template <class Term>
inline complexes sum_over(size_t n, Term term)
{
    complexes sum;
    for (size_t i = 0; i < n; i++)
        sum = sum + term(i);
    return sum;
}

/// One matrix a lane.
class matrices
{
public:
    matrices(size_t rows, size_t cols) : d_cols(cols), d_cells(rows * cols) {}

    complexes& operator()(size_t i, size_t j) { return d_cells[i * d_cols + j]; }
    const complexes& operator()(size_t i, size_t j) const { return d_cells[i * d_cols + j]; }

    void clear() { std::fill(d_cells.begin(), d_cells.end(), complexes{}); }

    void set_lane(size_t l, const complex* matrix)
    {
        for (size_t i = 0; i < d_cells.size(); i++)
            d_cells[i].set_lane(l, matrix[i]);
    }

    /// Takes the subcarriers from `first` on, and zeros for lanes past the end of the stack.
    void load(stack from, size_t first)
    {
        if (first + n_lanes > from.count)
            clear();
        for (size_t l = 0; l < n_lanes && first + l < from.count; l++)
            set_lane(l, from[first + l]);
    }

private:
    size_t d_cols;
    std::vector<complexes> d_cells;
};

} // namespace gr::dfrc::design

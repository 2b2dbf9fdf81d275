// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectra.h"

#include "jacobi.h"
#include "kernels/support/simd.h"
#include "rows.h"

namespace gr::dfrc::design
{
namespace
{

// Forming a Gram matrix costs a mode the digits by which it is weaker than the strongest.
constexpr double weakest_safe_mode = 1e-5;

/// Writes out the largest eigenpairs of the subcarriers from `first` on.
void store_sorted(const jacobi& solved, size_t first, double* values, output_stack vectors)
{
    const size_t n = vectors.rows, kept = vectors.cols;
    for (size_t l = 0; l < n_lanes && first + l < vectors.count; l++)
        for (size_t j = 0; j < n; j++) {
            const double value = solved.value(j)[l];
            size_t place = 0;
            for (size_t i = 0; i < n; i++)
                place += i < j ? solved.value(i)[l] >= value : solved.value(i)[l] > value;
            if (place >= kept)
                continue;
            values[(first + l) * kept + place] = value;
            for (size_t i = 0; i < n; i++)
                vectors[first + l][i * kept + place] = solved.vectors(i, j).lane(l);
        }
}

bool is_ill_conditioned(const jacobi& solved, size_t n)
{
    reals lowest = solved.value(0), highest = lowest;
    for (size_t i = 1; i < n; i++) {
        lowest = solved.value(i) < lowest ? solved.value(i) : lowest;
        highest = solved.value(i) > highest ? solved.value(i) : highest;
    }
    for (size_t l = 0; l < n_lanes; l++)
        if (lowest[l] < weakest_safe_mode * highest[l])
            return true;
    return false;
}

} // namespace

void eigh(stack hermitian, double* values, output_stack vectors)
{
    jacobi solver(hermitian.rows);
    simd::dispatch([&] {
        for (size_t first = 0; first < hermitian.count; first += n_lanes) {
            solver.matrix.load(hermitian, first);
            solver.solve();
            store_sorted(solver, first, values, vectors);
        }
    });
}

void modes(stack channel, double* gains, output_stack left)
{
    const size_t n = channel.rows, cols = channel.cols;
    jacobi solver(n);
    std::vector<complex> square(n * n), rotated(n * cols);
    simd::dispatch([&] {
        for (size_t first = 0; first < channel.count; first += n_lanes) {
            const size_t used = std::min(n_lanes, channel.count - first);
            solver.matrix.clear();
            for (size_t l = 0; l < used; l++) {
                gram_of(channel[first + l], n, cols, square.data());
                solver.matrix.set_lane(l, square.data());
            }
            solver.solve();

            // The rows of Uᴴ H are nearly orthogonal, so their Gram matrix loses nothing.
            if (is_ill_conditioned(solver, n)) {
                for (size_t l = 0; l < used; l++) {
                    for (size_t i = 0; i < n; i++)
                        for (size_t j = 0; j < n; j++)
                            square[i * n + j] = std::conj(solver.vectors(j, i).lane(l));
                    product_of(square.data(), channel[first + l], n, n, cols, rotated.data());
                    gram_of(rotated.data(), n, cols, square.data());
                    solver.matrix.set_lane(l, square.data());
                }
                solver.refine();
            }
            store_sorted(solver, first, gains, left);
        }
    });
}

// Gram-Schmidt on the rows of [√scale a, I], which unlike Cholesky does not square the condition
// number. A row's own 1 is left implicit, so that a tiny rate keeps its digits.
double mean_log_det(stack a, double scale)
{
    const size_t n = a.rows, width = a.cols + n;
    matrices loaded(n, a.cols), rows(n, width);
    double sum = 0;
    simd::dispatch([&] {
        for (size_t first = 0; first < a.count; first += n_lanes) {
            loaded.load(a, first);
            rows.clear();
            for (size_t i = 0; i < n; i++)
                for (size_t j = 0; j < a.cols; j++)
                    rows(i, j) = loaded(i, j) * std::sqrt(scale);
            for (size_t i = 0; i < n; i++) {
                const size_t own = a.cols + i;
                const auto overlap = [&](size_t other) {
                    return sum_over(own,
                                    [&](size_t j) { return rows(other, j) * conj(rows(i, j)); });
                };
                const reals excess = overlap(i).re, inverse = 1.0 / (1.0 + excess);
                for (size_t l = 0; l < n_lanes; l++)
                    sum += std::log1p(excess[l]);
                for (size_t below = i + 1; below < n; below++) {
                    const complexes share = overlap(below) * inverse;
                    for (size_t j = 0; j < own; j++)
                        rows(below, j) = rows(below, j) - share * rows(i, j);
                    rows(below, own) = complexes{} - share;
                }
            }
        }
    });
    return sum / a.count;
}

} // namespace gr::dfrc::design

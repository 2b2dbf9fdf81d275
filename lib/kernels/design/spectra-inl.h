// SPDX-License-Identifier: GPL-3.0-or-later
// The decompositions of spectra.h, one subcarrier in each lane. Part of design_simd.cc.

/// Writes out the largest eigenpairs of the subcarriers from `first` on.
HWY_NOINLINE void store_sorted(const jacobi& solved, size_t first, double* values,
                               output_stack vectors)
{
    const size_t n = vectors.rows, kept = vectors.cols;
    for (size_t j = 0; j < n; j++) {
        reals ahead = all(0);
        for (size_t i = 0; i < n; i++) {
            const reals other = solved.value(i), own = solved.value(j);
            ahead = ahead + hn::IfThenElseZero(i < j ? other >= own : other > own, all(1));
        }
        HWY_ALIGN double places[n_lanes];
        hn::Store(ahead, doubles, places);
        for (size_t l = 0; l < n_lanes && first + l < vectors.count; l++) {
            const size_t place = places[l];
            if (place >= kept)
                continue;
            values[(first + l) * kept + place] = solved.matrix.lane(l, j, j).real();
            cdouble* column = vectors[first + l] + place;
            for (size_t i = 0; i < n; i++)
                column[i * kept] = solved.vectors.lane(l, i, j);
        }
    }
}

/// Forming a Gram matrix costs a mode the digits by which it is weaker than the strongest.
bool is_ill_conditioned(const jacobi& solved, size_t n)
{
    constexpr double weakest_safe_mode = 1e-5;
    reals lowest = solved.value(0), highest = lowest;
    for (size_t i = 1; i < n; i++) {
        lowest = hn::Min(lowest, solved.value(i));
        highest = hn::Max(highest, solved.value(i));
    }
    return !hn::AllFalse(doubles, lowest < all(weakest_safe_mode) * highest);
}

void eigh(stack hermitian, double* values, output_stack vectors)
{
    jacobi solver(hermitian.rows);
    for (size_t first = 0; first < hermitian.count; first += n_lanes) {
        solver.matrix.load(hermitian, first);
        solver.solve();
        store_sorted(solver, first, values, vectors);
    }
}

void modes(stack channel, double* gains, output_stack left)
{
    const size_t n = channel.rows;
    jacobi solver(n);
    matrices square(1, n, n), rotated(1, n, channel.cols);
    for (size_t first = 0; first < channel.count; first += n_lanes) {
        const size_t used = std::min(n_lanes, channel.count - first);
        solver.matrix.clear();
        for (size_t l = 0; l < used; l++) {
            HWY_NAMESPACE::gram(channel.only(first + l), square.out());
            solver.matrix.set_lane(l, square.cells.data());
        }
        solver.solve();

        // The rows of Uᴴ H are nearly orthogonal, so their Gram matrix loses nothing.
        if (is_ill_conditioned(solver, n)) {
            for (size_t l = 0; l < used; l++) {
                for (size_t i = 0; i < n * n; i++)
                    square.cells[i] = std::conj(solver.vectors.lane(l, i % n, i / n));
                HWY_NAMESPACE::matmul(square, channel.only(first + l), rotated.out());
                HWY_NAMESPACE::gram(rotated, square.out());
                solver.matrix.set_lane(l, square.cells.data());
            }
            solver.refine();
        }
        store_sorted(solver, first, gains, left);
    }
}

/// Puts subcarrier k's Bᴴ B into a lane, and the factor of each of B's columns into `scales`.
HWY_INLINE void set_small_gram(const split_covariance& split, size_t k, size_t l, lane_matrix& gram,
                               double* scales)
{
    const size_t n = split.heard.rows, n_beams = split.heard.cols;
    const double root = std::sqrt(split.radar[k]);
    for (size_t i = 0; i < n; i++) {
        const double power = split.user[k * n + i], gain = split.gains[k * n + i];
        scales[i] = gain > 0 ? std::sqrt(power / gain) : 0;
        gram.set_lane(l, i, i, power);
        for (size_t b = 0; b < n_beams; b++) {
            const cdouble overlap = split.heard[k][i * n_beams + b] * (scales[i] * root);
            gram.set_lane(l, i, n + b, overlap);
            gram.set_lane(l, n + b, i, std::conj(overlap));
        }
    }
    for (size_t a = 0; a < n_beams; a++) {
        scales[n + a] = root;
        for (size_t b = 0; b < n_beams; b++)
            gram.set_lane(l, n + a, n + b, split.radar[k] * split.among_beams[k][a * n_beams + b]);
    }
}

double cut_to_streams(const split_covariance& split, output_stack on_channel, output_stack on_beams)
{
    const size_t n = split.heard.rows, size = n + split.heard.cols;
    jacobi solver(size);
    matrices vectors(n_lanes, size, n);
    std::vector<double> powers(n_lanes * n), scales(n_lanes * size);
    double total = 0;
    for (size_t first = 0; first < on_channel.count; first += n_lanes) {
        const size_t used = std::min(n_lanes, on_channel.count - first);
        solver.matrix.clear();
        for (size_t l = 0; l < used; l++)
            set_small_gram(split, first + l, l, solver.matrix, &scales[l * size]);
        solver.solve();
        store_sorted(solver, 0, powers.data(), vectors.out());
        for (size_t l = 0; l < used; l++) {
            cdouble* weights = vectors.out()[l];
            for (size_t j = 0; j < n; j++) {
                const bool live = powers[l * n + j] > 1e-14 * powers[l * n];
                total += powers[l * n + j];
                for (size_t i = 0; i < size; i++)
                    weights[i * n + j] *= live ? scales[l * size + i] : 0;
            }
            HWY_NAMESPACE::matmul(split.left.only(first + l), {weights, 1, n, n},
                                  on_channel.only(first + l));
            std::copy(weights + n * n, weights + size * n, on_beams[first + l]);
        }
    }
    return total;
}

// Gram-Schmidt on the rows of [√scale a, I], which unlike Cholesky does not square the condition
// number. A row's own 1 is left implicit, so that a tiny rate keeps its digits.
double mean_log_det(stack a, double scale)
{
    const size_t n = a.rows, width = a.cols + n;
    lane_matrix loaded(n, a.cols), rows(n, width);
    log1p_sum sum;
    for (size_t first = 0; first < a.count; first += n_lanes) {
        loaded.load(a, first);
        rows.clear();
        for (size_t i = 0; i < n; i++)
            for (size_t j = 0; j < a.cols; j++)
                rows(i, j) = loaded(i, j) * all(std::sqrt(scale));
        for (size_t i = 0; i < n; i++) {
            const size_t own = a.cols + i;
            const auto overlap = [&](size_t other) HWY_ATTR {
                return sum_over(own, [&](size_t j)
                                         HWY_ATTR { return rows(other, j) * rows(i, j).conj(); });
            };
            const reals excess = overlap(i).re, inverse = all(1) / (all(1) + excess);
            sum.add(excess);
            for (size_t below = i + 1; below < n; below++) {
                const lanes share = overlap(below) * inverse;
                for (size_t j = 0; j < own; j++)
                    rows(below, j) = rows(below, j) - share * rows(i, j);
                rows(below, own) = lanes::zero() - share;
            }
        }
    }
    return sum.flush() / a.count;
}

// SPDX-License-Identifier: GPL-3.0-or-later
// The cyclic Jacobi method for Hermitian matrices. It has no branch that depends on one matrix, so
// it runs across lanes, and it keeps the small eigenvalues of a nearly diagonal matrix accurate.
#pragma once

#include "lanes.h"

namespace gr::dfrc::design
{

class jacobi
{
public:
    explicit jacobi(size_t n) : matrix(n, n), vectors(n, n), d_n(n), d_rotations(n / 2) {}

    matrices matrix;  ///< To be filled in. Its diagonal becomes the eigenvalues, unsorted.
    matrices vectors; ///< The eigenvectors, as columns.

    const reals& value(size_t i) const { return matrix(i, i).re; }

    void solve()
    {
        vectors.clear();
        for (size_t i = 0; i < d_n; i++)
            vectors(i, i).re += 1.0;
        refine();
    }

    /// Diagonalises `matrix`, taking it to be written in the basis that `vectors` holds already.
    void refine()
    {
        // A round-robin tournament: the pairs of a round are disjoint, so their long chains of
        // roots and divisions overlap in the processor.
        const size_t rounds = d_n - 1 + d_n % 2;
        for (int sweep = 0; sweep < max_sweeps && !is_diagonal(); sweep++)
            for (size_t round = 0; round < rounds; round++) {
                size_t p = round, q = round, count = 0;
                if (d_n % 2 == 0)
                    plan(d_rotations[count++], round, d_n - 1);
                while (count < d_rotations.size()) {
                    p = p + 1 == rounds ? 0 : p + 1;
                    q = (q == 0 ? rounds : q) - 1;
                    plan(d_rotations[count++], p, q);
                }
                for (const rotation& each : d_rotations)
                    apply(each);
            }
    }

private:
    static constexpr int max_sweeps = 40;
    static constexpr double tolerance = 1e-30; // on |a_pq|² / (a_pp a_qq)
    static constexpr double tiny = 1e-290;

    struct rotation {
        size_t p, q;
        reals cosine, shift;
        complexes sine;
    };

    bool is_diagonal() const
    {
        reals excess{};
        for (size_t p = 0; p < d_n; p++)
            for (size_t q = 0; q < p; q++) {
                const complexes& off = matrix(p, q);
                const reals scale = value(p) * value(q);
                const reals over = off.re * off.re + off.im * off.im -
                                   (tolerance * (scale < 0 ? -scale : scale) + tiny);
                excess = over > excess ? over : excess;
            }
        return sum_of(excess) == 0;
    }

    /// Finds the smaller of the two rotations that clear entry (p, q).
    void plan(rotation& out, size_t p, size_t q) const
    {
        const complexes& off = matrix(p, q);
        const reals energy = off.re * off.re + off.im * off.im, half = 0.5 * (value(q) - value(p));
        reals radius = half * half + energy + tiny;
        take_root(radius);
        const reals ratio = 1.0 / (half < 0 ? half - radius : half + radius); // tangent / |off|
        reals secant = 1.0 + energy * ratio * ratio;
        take_root(secant);
        out.p = p;
        out.q = q;
        out.cosine = 1.0 / secant;
        out.shift = energy * ratio;
        out.sine = off * (ratio * out.cosine);
    }

    static void turn(const rotation& r, complexes& at_p, complexes& at_q)
    {
        const complexes old_p = at_p, old_q = at_q;
        at_p = old_p * r.cosine - old_q * conj(r.sine);
        at_q = old_q * r.cosine + old_p * r.sine;
    }

    void apply(const rotation& r)
    {
        for (size_t i = 0; i < d_n; i++) {
            turn(r, vectors(i, r.p), vectors(i, r.q));
            if (i == r.p || i == r.q)
                continue;
            turn(r, matrix(i, r.p), matrix(i, r.q));
            matrix(r.p, i) = conj(matrix(i, r.p));
            matrix(r.q, i) = conj(matrix(i, r.q));
        }
        matrix(r.p, r.p).re -= r.shift;
        matrix(r.q, r.q).re += r.shift;
        matrix(r.p, r.q) = matrix(r.q, r.p) = complexes{};
    }

    size_t d_n;
    std::vector<rotation> d_rotations;
};

} // namespace gr::dfrc::design

// SPDX-License-Identifier: GPL-3.0-or-later
// A cone in Nesterov and Todd's coordinates, where S and Z are one and the same diagonal matrix.
#pragma once

#include "interior.h"

namespace gr::dfrc::design
{

class scaled_cone
{
public:
    /// A step of S and of Z, with the eigenvalues of S⁻¹ dS and of Z⁻¹ dZ.
    struct move {
        matrices dS, dZ;
        numbers rates_of_S, rates_of_Z;
    };

    scaled_cone(const cone& shape, const numbers& x, stack Z);

    /// The diagonal blocks factor · S^exponent.
    matrices power(double factor, int exponent) const;

    /// Adds S*(blocks) to the cone's variables in `sums`.
    void add_traces(stack blocks, numbers& sums) const;

    /// Adds the barrier's Hessian to the lower triangle of one of n variables.
    void add_hessian(numbers& hessian, size_t n) const;

    /// The move along dx for which Z + dS + dZ = aim.
    move toward(const numbers& dx, stack aim) const;

    /// tr(S Z) after the given shares of a move.
    double gap_after(const move& step, double of_S, double of_Z) const;
    double gap() const { return dot(d_diagonal.data(), d_diagonal.data(), order()); }
    size_t order() const { return d_diagonal.size(); }

    /// The aim μ S⁻¹, less the term of S Z that Newton's step `guess` left out.
    matrices corrected_aim(double mu, const move& guess) const;

    /// Z + share · dZ, in the cone's own coordinates.
    matrices multiplier(const move& step, double share) const;

private:
    double diagonal(size_t block, size_t i) const { return d_diagonal[block * d_size + i]; }
    matrices plus_centre(matrices change, double share) const;
    numbers rates(matrices change) const;

    size_t d_first, d_size;
    numbers d_diagonal;
    matrices d_frame;
    std::vector<matrices> d_bases; ///< [block]
};

} // namespace gr::dfrc::design

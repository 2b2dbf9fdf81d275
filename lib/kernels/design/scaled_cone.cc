// SPDX-License-Identifier: GPL-3.0-or-later
#include "scaled_cone.h"

namespace gr::dfrc::design
{
namespace
{

numbers roots_of(numbers values)
{
    for (double& value : values)
        value = std::sqrt(std::max(value, 1e-100));
    return values;
}

/// Multiplies or divides column j of each matrix k by factors[k][j].
matrices scale_columns(matrices a, const numbers& factors, bool divide = false)
{
    a.each([&](cdouble& cell, size_t k, size_t, size_t j) {
        cell = divide ? cell / factors[k * a.cols + j] : cell * factors[k * a.cols + j];
    });
    return a;
}

} // namespace

scaled_cone::scaled_cone(const cone& shape, const numbers& x, stack Z)
    : d_first(shape.first), d_size(Z.rows)
{
    const spectrum of_S = spectrum_of(shape.blocks(x));
    const numbers roots = roots_of(of_S.values);
    const spectrum of_product = spectrum_of(in_frame(Z, scale_columns(of_S.vectors, roots)));
    d_diagonal = roots_of(of_product.values);
    d_frame = product(scale_columns(of_S.vectors, roots, true),
                      scale_columns(of_product.vectors, roots_of(d_diagonal)));
    for (size_t block = 0; block < shape.count; block++)
        d_bases.push_back(in_frame(shape.basis, stack(d_frame).only(block)));
}

matrices scaled_cone::power(double factor, int exponent) const
{
    matrices blocks(d_bases.size(), d_size, d_size);
    for (size_t i = 0; i < order(); i++)
        blocks.cells[i * d_size + i % d_size] = factor * std::pow(d_diagonal[i], exponent);
    return blocks;
}

void scaled_cone::add_traces(stack blocks, numbers& sums) const
{
    double* sum = &sums[d_first];
    for (size_t block = 0; block < blocks.count; block++) {
        const stack basis = d_bases[block];
        for (size_t i = 0; i < basis.count; i++)
            *sum++ += overlap(basis[i], blocks[block], d_size * d_size);
    }
}

void scaled_cone::add_hessian(numbers& hessian, size_t n) const
{
    constexpr size_t tile = 8; // so that a wide sector's basis is read from the cache
    size_t first = d_first;
    for (const stack basis : d_bases) {
        for (size_t top = 0; top < basis.count; top += tile)
            for (size_t j = 0; j < std::min(top + tile, basis.count); j++)
                for (size_t i = std::max(top, j); i < std::min(top + tile, basis.count); i++)
                    hessian[(first + i) * n + first + j] +=
                        overlap(basis[i], basis[j], d_size * d_size);
        first += basis.count;
    }
}

matrices scaled_cone::plus_centre(matrices change, double share) const
{
    change.each([&](cdouble& cell, size_t k, size_t i, size_t j) {
        cell = share * cell + (i == j ? diagonal(k, i) : 0);
    });
    return change;
}

numbers scaled_cone::rates(matrices change) const
{
    change.each([&](cdouble& cell, size_t k, size_t i, size_t j) {
        cell /= std::sqrt(diagonal(k, i) * diagonal(k, j));
    });
    return spectrum_of(change).values;
}

scaled_cone::move scaled_cone::toward(const numbers& dx, stack aim) const
{
    matrices dS(aim.count, d_size, d_size), dZ(aim);
    const double* weight = &dx[d_first];
    for (size_t block = 0; block < aim.count; block++) {
        const stack basis = d_bases[block];
        for (size_t i = 0; i < basis.count; i++)
            add_scaled(parts(basis[i]), *weight++, 2 * d_size * d_size, parts(dS.out()[block]));
    }
    dZ.each([&](cdouble& cell, size_t k, size_t i, size_t j) {
        cell = cell - (i == j ? diagonal(k, i) : 0) - stack(dS)[k][i * d_size + j];
    });
    return {dS, dZ, rates(dS), rates(dZ)};
}

double scaled_cone::gap_after(const move& step, double of_S, double of_Z) const
{
    const matrices S = plus_centre(step.dS, of_S), Z = plus_centre(step.dZ, of_Z);
    return overlap(S.cells.data(), Z.cells.data(), S.cells.size());
}

matrices scaled_cone::corrected_aim(double mu, const move& guess) const
{
    const matrices owned = product(guess.dS, guess.dZ);
    const stack left_out = owned;
    matrices aim = power(mu, -1);
    aim.each([&](cdouble& cell, size_t k, size_t i, size_t j) {
        cell -= (left_out[k][i * d_size + j] + std::conj(left_out[k][j * d_size + i])) /
                (diagonal(k, i) + diagonal(k, j));
    });
    return aim;
}

matrices scaled_cone::multiplier(const move& step, double share) const
{
    return in_frame(plus_centre(step.dZ, share), adjoint(d_frame));
}

} // namespace gr::dfrc::design

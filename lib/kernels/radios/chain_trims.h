// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "kernels/support/vector_ops.h"

namespace gr::dfrc
{

/// A factor for each chain, which glides to its target. A step would spread the leakage, which is
/// far stronger than any echo, over all speeds.
class chain_trims
{
public:
    explicit chain_trims(int n_chains) : d_factors(n_chains, 1) {}

    /// Call it once a frame.
    void approach(const std::vector<cfloat>& targets)
    {
        for (size_t chain = 0; chain < targets.size(); chain++)
            d_factors[chain] += (targets[chain] - d_factors[chain]) / glide_frames;
    }

    void apply(int chain, cfloat* samples, int n) const
    {
        if (d_factors[chain] != cfloat(1))
            simd::scale(samples, d_factors[chain], n, samples);
    }

private:
    static constexpr float glide_frames = 32;
    std::vector<cfloat> d_factors;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "streams.h"

#include <array>
#include <cstdint>

namespace gr::dfrc::sim
{

/// Unit-variance circular Gaussian noise. The sequence depends on the seed alone.
class noise
{
public:
    explicit noise(uint64_t seed);

    /// Adds `deviation` times the next `n` values to `x`.
    void add(cfloat* x, int n, float deviation);

private:
    static constexpr int lanes = 64, batch = 512;

    void refill();

    std::array<std::array<uint32_t, lanes>, 4> d_state; ///< xoshiro128++, one in each lane
    std::array<cfloat, batch> d_values;
    int d_used = batch;
};

} // namespace gr::dfrc::sim

// SPDX-License-Identifier: GPL-3.0-or-later
// BPSK and the Gray-coded square QAMs of 3GPP TS 38.211, at unit power.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/api.h>

#include <cstdint>

namespace gr::dfrc
{

/// A soft bit is this many times the log-likelihood ratio, positive for a 0.
inline constexpr float soft_bit_scale = 4;

inline int8_t to_soft_bit(float value)
{
    value = value > -127 ? value : -127; // written so that a NaN also lands in range
    value = value < 127 ? value : 127;
    return static_cast<int8_t>(static_cast<int>(value + 128.5f) - 128);
}

/// The mutual information between soft bits and what was sent, in bits, from a sample of them.
DFRC_API float information(const int8_t* soft, int n);

/// Cells of one modulation, by their places in an array.
struct cell_run {
    const uint32_t* places;
    int n_cells, bits;
};

/*!
 * \brief Bits to cells and back.
 *
 * The bits of a list of runs lie in planes: first the two best protected bits of every cell, I then
 * Q, then the next two of every cell that has more, and so on. That puts a code's systematic bits
 * where they are safest, and lets each plane be computed in vectors.
 */
class DFRC_API mapper
{
public:
    /// `bits` are bytes that are 0 or 1. Returns their end.
    const uint8_t* map(const std::vector<cell_run>& runs, const uint8_t* bits, cfloat* cells);

    /// Max-log soft bits of unbiased cells, each weighted by its SINR. Returns their end.
    int8_t* demap(const std::vector<cell_run>& runs, const cfloat* cells, const float* sinr,
                  int8_t* soft);

private:
    aligned_vector<cfloat> d_cells, d_gains;
};

} // namespace gr::dfrc

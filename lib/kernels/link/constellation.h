// SPDX-License-Identifier: GPL-3.0-or-later
// BPSK and the Gray-coded square QAMs of 3GPP TS 38.211, at unit power.
#pragma once

#include "rows.h"
#include <gnuradio/dfrc/api.h>

#include <array>
#include <cstdint>

namespace gr::dfrc
{

/// Bits that a cell can carry. A header carries an index into this table.
inline constexpr std::array<uint8_t, 6> cell_bits{0, 1, 2, 4, 6, 8};

/// The 2^bits points. Bit i of the index is the cell's i-th: even ones set I, odd ones Q.
DFRC_API const cfloat* constellation(int bits);

/// A soft bit is this many times the log-likelihood ratio, positive for a 0.
inline constexpr float soft_bit_scale = 4;

inline int8_t to_soft_bit(float value)
{
    value = value > -127 ? value : -127; // written so that a NaN also lands in range
    value = value < 127 ? value : 127;
    return static_cast<int8_t>(static_cast<int>(value + 128.5f) - 128);
}

/// Soft bits for one stream's row of equalised cells, each weighted by its SINR.
class DFRC_API demapper
{
public:
    /// Bytes that demap() may overwrite past its last soft bit.
    static constexpr int overrun = 8;

    explicit demapper(int n_subcarriers);

    /// Sets each subcarrier's bits and SINR.
    void configure(const uint8_t* bits, const float* sinr);

    /// Appends the soft bits of the listed cells at `out`, and returns their end.
    int8_t* demap(const cfloat* cells, const std::vector<int>& subcarriers, int8_t* out);

private:
    static constexpr int max_levels = 4;

    int d_n, d_padded, d_levels = 0; ///< d_padded: 2 d_n, rounded up to whole vectors of bytes
    std::vector<uint8_t> d_bits;
    std::vector<float> d_gain, d_fold, d_value; ///< [subcarrier][I, Q]
    rows<int8_t> d_planes;                      ///< [level][subcarrier][I, Q]
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// One code block: CRC-32, scrambling, the convolutional code, puncturing and interleaving.
#pragma once

#include "convolutional.h"

#include <array>
#include <string>
#include <string_view>

namespace gr::dfrc
{

struct code_rate {
    int numerator, denominator;
    std::string_view sent; ///< which of the mother code's bits are sent, repeating

    std::string name() const
    {
        return std::to_string(numerator) + "/" + std::to_string(denominator);
    }
};

/// IEEE 802.11's rates. A header carries an index into this table.
inline constexpr std::array<code_rate, 4> code_rates{
    {{1, 2, "11"}, {2, 3, "1110"}, {3, 4, "111001"}, {5, 6, "1110011001"}}};

class DFRC_API block_code
{
public:
    static constexpr int crc_bytes = 4;

    /// The most data bytes that `n_bits` on the air hold; zero or less if none.
    static int capacity(int n_bits, int rate);

    /// Sets the sizes. Bits on the air beyond what the data needs repeat the first ones.
    void configure(int n_bytes, int n_bits, int rate);

    /// Writes n_bits bytes that are 0 or 1. `key` seeds the scrambler.
    void encode(const uint8_t* data, uint64_t key, uint8_t* bits);

    /// Decodes n_bits soft bits, positive for a 0. Returns the data, or null if the CRC fails.
    const uint8_t* decode(const int8_t* soft, uint64_t key);

private:
    void scramble(uint64_t key);

    int d_n_bytes = 0, d_rate = 0, d_n_distinct = 0;
    convolutional_code d_code;
    std::vector<int> d_source; ///< [bit on the air] its place in the mother code
    std::vector<uint8_t> d_bytes, d_coded;
    std::vector<int16_t> d_soft;
};

} // namespace gr::dfrc

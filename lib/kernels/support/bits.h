// SPDX-License-Identifier: GPL-3.0-or-later
// Bits, bytes and the pseudo-random sequence that scrambles them.
#pragma once

#include <boost/endian/conversion.hpp>

#include <cstdint>

namespace gr::dfrc
{

/// Gathers eight bytes that are 0 or 1 into one; the first becomes the lowest bit.
inline uint8_t pack_bits(const uint8_t* bits)
{
    return (boost::endian::load_little_u64(bits) * 0x0102040810204080u) >> 56;
}

/// Spreads a byte over eight that are 0 or 1, highest bit first.
inline void unpack_bits(uint8_t byte, uint8_t* bits)
{
    boost::endian::store_little_u64(bits,
                                    ((byte * 0x8040201008040201u) >> 7) & 0x0101010101010101u);
}

/// SplitMix64: the same words from one key on every machine.
class bit_sequence
{
public:
    explicit bit_sequence(uint64_t key) : d_state(key) {}

    uint64_t next()
    {
        uint64_t z = d_state += 0x9e3779b97f4a7c15u;
        z = (z ^ (z >> 30)) * 0xbf58476d1ce4e5b9u;
        z = (z ^ (z >> 27)) * 0x94d049bb133111ebu;
        return z ^ (z >> 31);
    }

private:
    uint64_t d_state;
};

} // namespace gr::dfrc

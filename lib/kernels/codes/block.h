// SPDX-License-Identifier: GPL-3.0-or-later
// What every codec does with a block: check its sizes, end it with a CRC-32, and send it in a ring.
#pragma once

#include "codec.h"

#include <boost/endian/conversion.hpp>
#include <zlib.h>

#include <algorithm>
#include <stdexcept>

namespace gr::dfrc
{

inline void check(const codec_config& config, int max_bytes)
{
    using std::to_string;
    if (config.n_bytes < 1 || config.n_bytes > max_bytes)
        throw std::invalid_argument("a block at rate " + config.rate.name() + " holds 1 to " +
                                    to_string(max_bytes) + " bytes, not " +
                                    to_string(config.n_bytes));
    if (config.n_bits < 1 || config.first_bit < 0)
        throw std::invalid_argument("n_bits must be at least 1 and first_bit at least 0, not " +
                                    to_string(config.n_bits) + " and " +
                                    to_string(config.first_bit));
}

/// Cuts a transmission where it passes the end of the code's `n_code_bits`, and calls
/// run(first bit in the code, first bit on the air, length) for each piece.
template <class Run>
void for_each_run(const codec_config& config, int n_code_bits, Run run)
{
    int place = config.first_bit % n_code_bits;
    for (int on_air = 0; on_air < config.n_bits; place = 0) {
        const int n = std::min(n_code_bits - place, config.n_bits - on_air);
        run(place, on_air, n);
        on_air += n;
    }
}

inline void append_crc(uint8_t* block, int n_bytes)
{
    boost::endian::store_big_u32(block + n_bytes, crc32(0, block, n_bytes));
}

inline bool crc_holds(const uint8_t* block, int n_bytes)
{
    return boost::endian::load_big_u32(block + n_bytes) == crc32(0, block, n_bytes);
}

} // namespace gr::dfrc

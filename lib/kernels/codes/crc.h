// SPDX-License-Identifier: GPL-3.0-or-later
// The CRC-32 that ends every code block.
#pragma once

#include <boost/endian/conversion.hpp>
#include <zlib.h>

#include <cstdint>

namespace gr::dfrc
{

inline void append_crc(uint8_t* block, int n_bytes)
{
    boost::endian::store_big_u32(block + n_bytes, crc32(0, block, n_bytes));
}

inline bool crc_holds(const uint8_t* block, int n_bytes)
{
    return boost::endian::load_big_u32(block + n_bytes) == crc32(0, block, n_bytes);
}

} // namespace gr::dfrc

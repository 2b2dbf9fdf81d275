// SPDX-License-Identifier: GPL-3.0-or-later
// Which payload cells carry a user's bits, and how those bits split into code blocks.
#pragma once

#include "header.h"
#include "samples.h"

namespace gr::dfrc
{

/// One user's part of one frame. Its bits fill the cells by symbol, then stream, then subcarrier.
struct allocation {
    rows<uint8_t> bits;  ///< [stream][subcarrier] bits per cell; 0 where it has none
    int n_bits = 0;      ///< in all its cells
    int n_blocks = 0;    ///< of equal size, one after another
    int block_bits = 0;  ///< on the air
    int block_bytes = 0; ///< of data
    uint64_t key = 0;    ///< block i is scrambled with key + i
};

class DFRC_API payload_map
{
public:
    static constexpr int max_block_bytes = 1024;
    static constexpr int min_block_bytes = 20; ///< room for the ARQ fields and some data

    explicit payload_map(const frame_layout& layout);

    allocation allocate(const frame_header& header, int user) const;

    /// The subcarriers of a payload symbol that carry data, and those that carry pilots.
    const std::vector<int>& data(int symbol) const
    {
        return d_data[symbol - d_layout.payload_start];
    }
    const std::vector<int>& pilots(int symbol) const
    {
        return d_pilots[symbol - d_layout.payload_start];
    }

private:
    const frame_layout& d_layout;
    std::vector<std::vector<int>> d_data, d_pilots;
    std::vector<int> d_data_cells; ///< [subcarrier] how many symbols have data on it
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// Which cells carry one user's bits, and how those bits split into code blocks.
//
// In version 2 each block takes an equal slice of the cells of every modulation, in order of time,
// so all blocks see the same mix of strong and weak cells. Version 1 fills the cells bit by bit.
#pragma once

#include "constellation.h"
#include "frame_grid.h"

namespace gr::dfrc
{

/// The user's bits are its repairs, its new blocks and any padding, one after another.
struct allocation {
    std::vector<int> repair_bits, block_bits; ///< on the air, for each
    int n_bits = 0;                           ///< in all its cells
    int repair_total = 0;                     ///< where the new blocks start
    int block_bytes = 0;                      ///< of data, the same in each new block
};

class DFRC_API payload_map
{
public:
    static constexpr int min_block_bytes = 20; ///< room for the ARQ fields and some data

    explicit payload_map(const frame_layout& layout) : d_layout(layout) {}

    /// Finds the grant's cells, after `control_symbols` of the data symbols. Returns their bits.
    int place(const frame_grid& grid, const grant& part, int control_symbols);

    /// Splits the cells that were placed, with the repair's share going to `n_repairs` blocks.
    const allocation& split(const grant& part, int n_repairs, const codec& code);

    /// Between the allocation's bits and the user's cells, [stream][symbol][bin].
    void map(const uint8_t* bits, cfloat* cells);
    void demap(const cfloat* cells, const float* sinr, int8_t* soft);

    /// [bits per cell] the places of the cells, by symbol, then stream, then subcarrier.
    const auto& places() const { return d_places; }

private:
    int add_slice(int64_t first, int64_t end, int64_t whole);
    void order_by_cell(const frame_grid& grid, const rows<uint8_t>& bits, int n_streams);

    const frame_layout& d_layout;
    mapper d_mapper;
    std::vector<int> d_symbols; ///< the symbols, and the loading, that d_places is for
    std::vector<uint8_t> d_loading;
    std::array<std::vector<uint32_t>, cell_bits.back() + 1> d_places;
    std::vector<std::vector<cell_run>> d_slices;
    allocation d_allocation;

    std::vector<int> d_order; ///< version 1: for each of the mapper's bits, its place among ours
    std::vector<int8_t> d_reordered;
};

} // namespace gr::dfrc

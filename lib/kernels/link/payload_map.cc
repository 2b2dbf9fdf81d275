// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_map.h"

#include <numeric>

namespace gr::dfrc
{
namespace
{

constexpr int most_convolutional_bytes = 1024;

} // namespace

int payload_map::place(const frame_grid& grid, const grant& part, int control_symbols)
{
    const frame_layout& l = d_layout;
    const auto first = grid.data_symbols().begin() + control_symbols,
               end = grid.data_symbols().end();
    if (part.loading == d_loading && std::equal(first, end, d_symbols.begin(), d_symbols.end()))
        return d_allocation.n_bits;
    d_symbols.assign(first, end);
    d_loading = part.loading;

    // One symbol's cells of each modulation, pilots and all.
    struct cell {
        uint32_t place;
        int k;
    };
    std::array<std::vector<cell>, cell_bits.back() + 1> cells;
    rows<uint8_t> bits(part.n_streams, l.n_subcarriers());
    for (int stream = 0; stream < part.n_streams; stream++)
        for (int k = 0; k < l.n_subcarriers(); k++) {
            bits[stream][k] = part.loading[l.group[k] * part.n_streams + stream];
            if (bits[stream][k])
                cells[bits[stream][k]].push_back({cell_place(l, stream, 0, k), k});
        }
    d_allocation.n_bits = 0;
    for (const int n : cell_bits) {
        d_places[n].resize(cells[n].size() * d_symbols.size());
        uint32_t* next = d_places[n].data();
        for (const int symbol : d_symbols) {
            const uint8_t* is_data = grid.is_data(symbol);
            const uint32_t row = symbol * l.fft_len;
            for (const auto [place, k] : cells[n]) {
                *next = row + place;
                next += is_data[k];
            }
        }
        d_places[n].resize(next - d_places[n].data());
        d_allocation.n_bits += n * d_places[n].size();
    }
    if (!format_of(l).slices_blocks)
        order_by_cell(grid, bits, part.n_streams);
    return d_allocation.n_bits;
}

/// `bits` is those of a cell, [stream][subcarrier].
void payload_map::order_by_cell(const frame_grid& grid, const rows<uint8_t>& bits, int n_streams)
{
    std::vector<int> first_bit(cell_place(d_layout, n_streams, 0, 0)); // at each cell's place
    int count = 0;
    for (const int symbol : d_symbols)
        for (int stream = 0; stream < n_streams; stream++)
            for (const int k : grid.data(symbol)) {
                first_bit[cell_place(d_layout, stream, symbol, k)] = count;
                count += bits[stream][k];
            }
    d_order.clear();
    for (int bit = 0; bit < cell_bits.back(); bit += 2)
        for (const int n : cell_bits)
            for (const uint32_t place : d_places[n])
                for (int i = bit; i < std::min(bit + 2, n); i++)
                    d_order.push_back(first_bit[place] + i);
    d_reordered.resize(d_order.size());
}

/// Takes the cells from first / whole to end / whole of each modulation. Returns their bits.
int payload_map::add_slice(int64_t first, int64_t end, int64_t whole)
{
    auto& runs = d_slices.emplace_back();
    int n_bits = 0;
    for (const int n : cell_bits) {
        const int from = d_places[n].size() * first / whole, to = d_places[n].size() * end / whole;
        if (to > from)
            runs.push_back({d_places[n].data() + from, to - from, n});
        n_bits += n * (to - from);
    }
    return n_bits;
}

const allocation& payload_map::split(const grant& part, int n_repairs, const codec& code)
{
    constexpr int64_t whole = repair_grant::shares;
    const int64_t share = part.repair.share;
    allocation& out = d_allocation;
    out.repair_bits.clear();
    out.block_bits.clear();
    d_slices.clear();
    const int n_parts = share ? std::max(n_repairs, 1) : 0; // a repair that nobody wants is one
    for (int i = 0; i < n_parts; i++)
        out.repair_bits.push_back(add_slice(share * i, share * (i + 1), whole * n_parts));
    out.repair_total = std::accumulate(out.repair_bits.begin(), out.repair_bits.end(), 0);

    // The fewest equal blocks that the code allows.
    const int n_bits = out.n_bits * (whole - share) / whole;
    int n_bytes = code.capacity(n_bits, part.rate), most_bytes = most_convolutional_bytes;
    if (part.code == code_family::ldpc) {
        most_bytes = std::max(n_bytes, 1) + codec::crc_bytes;
        n_bytes = int64_t{n_bits} * part.rate.numerator / part.rate.denominator / 8;
    }
    const int n_blocks = std::max((n_bytes + most_bytes - 1) / most_bytes, 1);
    if (!format_of(d_layout).slices_blocks) {
        add_slice(0, 1, 1);
        out.block_bits.assign(n_blocks, n_bits / n_blocks);
    } else {
        const auto edge = [&](int i) { return share * n_blocks + (whole - share) * i; };
        for (int i = 0; i < n_blocks; i++)
            out.block_bits.push_back(add_slice(edge(i), edge(i + 1), whole * n_blocks));
    }
    const int shortest = *std::min_element(out.block_bits.begin(), out.block_bits.end());
    out.block_bytes = code.capacity(shortest, part.rate);
    if (out.block_bytes < min_block_bytes)
        out.block_bits.clear();
    return out;
}

void payload_map::map(const uint8_t* bits, cfloat* cells)
{
    for (size_t i = 0; i < d_order.size(); i++)
        d_reordered[i] = bits[d_order[i]];
    if (!d_order.empty())
        bits = reinterpret_cast<const uint8_t*>(d_reordered.data());
    for (const auto& runs : d_slices)
        bits = d_mapper.map(runs, bits, cells);
}

void payload_map::demap(const cfloat* cells, const float* sinr, int8_t* soft)
{
    int8_t* next = d_order.empty() ? soft : d_reordered.data();
    for (const auto& runs : d_slices)
        next = d_mapper.demap(runs, cells, sinr, next);
    for (size_t i = 0; i < d_order.size(); i++)
        soft[d_order[i]] = d_reordered[i];
}

} // namespace gr::dfrc

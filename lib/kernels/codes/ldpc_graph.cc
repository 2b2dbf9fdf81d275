// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_graph.h"

#include "ldpc_tables.h"

#include <numeric>
#include <stdexcept>

namespace gr::dfrc::ldpc
{
namespace
{

constexpr int graph_1_columns = 22, graph_2_columns = 10; // of data

bool at_most(code_rate rate, int numerator, int denominator)
{
    return int64_t{rate.numerator} * denominator <= int64_t{numerator} * rate.denominator;
}

/// Clause 7.2.2, whose sizes leave out a CRC of 16 bits.
bool takes_graph_2(int n_data_bits, code_rate rate)
{
    return n_data_bits <= 292 + 16 ||
           (n_data_bits <= graph_2_columns * max_lifting && at_most(rate, 67, 100));
}

/// Clause 5.2.2: a short block fills fewer columns of graph 2, and so is lifted further.
int filled_columns_of_graph_2(int n_data_bits)
{
    return n_data_bits > 640 ? 10 : n_data_bits > 560 ? 9 : n_data_bits > 192 ? 8 : 6;
}

/// Table 5.3.2-1: the least lifting size from `least` up, and the index of its set.
std::pair<int, int> lifting_size(int least)
{
    constexpr int smallest_of_set[] = {2, 3, 5, 7, 9, 11, 13, 15};
    std::pair<int, int> best{max_lifting + 1, 0};
    for (int set = 0; set < 8; set++) {
        int size = smallest_of_set[set];
        while (size < least)
            size *= 2;
        best = std::min(best, {size, set});
    }
    return best;
}

} // namespace

int graph::max_data_bits(code_rate rate)
{
    if (rate.numerator < 1 || !at_most(rate, 11, 12))
        throw std::invalid_argument("the LDPC code has rates above 0 and up to 11/12, not " +
                                    rate.name());
    return (at_most(rate, 1, 4) ? graph_2_columns : graph_1_columns) * max_lifting;
}

graph::graph(int n_bits, code_rate rate) : n_data_bits(n_bits)
{
    const bool second = takes_graph_2(n_bits, rate);
    data_columns = second ? graph_2_columns : graph_1_columns;
    const int filled = second ? filled_columns_of_graph_2(n_bits) : data_columns;
    const auto [size, set] = lifting_size((n_bits + filled - 1) / filled);
    lifting = size;

    const table_entry* table = second ? base_graph_2 : base_graph_1;
    const int n_edges = second ? std::size(base_graph_2) : std::size(base_graph_1);
    int cost[max_layers] = {};
    first_edge[0] = 0;
    for (int e = 0; e < n_edges; e++) {
        const table_entry& entry = table[e];
        edges[e] = {entry.column, static_cast<int16_t>(entry.shifts[set] % lifting)};
        n_layers = entry.row + 1;
        first_edge[n_layers] = e + 1;
        cost[entry.row] += entry.column < punctured_columns ? max_degree : 1;
    }

    // A check on two punctured bits says nothing until another has restored one of them, and a
    // check on few bits says the most.
    std::iota(schedule, schedule + n_layers, 0);
    std::sort(schedule, schedule + n_layers,
              [&](int a, int b) { return std::pair(cost[a], a) < std::pair(cost[b], b); });
}

} // namespace gr::dfrc::ldpc

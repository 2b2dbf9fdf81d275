// SPDX-License-Identifier: GPL-3.0-or-later
// The parity checks of 5G NR's LDPC code for one size of block (3GPP TS 38.212, 5.2.2 and 5.3.2).
#pragma once

#include "codec.h"
#include "kernels/support/types.h"

namespace gr::dfrc::ldpc
{

inline constexpr int max_lifting = 384, max_columns = 68, max_layers = 46, max_edges = 316;
inline constexpr int max_degree = 19;

/// The first columns are never sent. The first layers, the core, check every data bit; each later
/// layer adds one column of parity, which no other layer touches.
inline constexpr int punctured_columns = 2, core_layers = 4;

/// Check i of a layer includes bit (i + shift) % lifting of the column.
struct edge {
    int16_t column, shift;
};

/// A base graph, lifted: each of its rows is a layer of `lifting` checks, and each column as many
/// bits. A code word is the data, then known zeros that fill the data's columns, then parity.
struct graph {
    /// The most bits, CRC included, that a block may have at `rate`.
    static int max_data_bits(code_rate rate);

    graph() = default;
    graph(int n_data_bits, code_rate rate);

    int first_parity_bit() const { return data_columns * lifting; }
    int n_columns() const { return data_columns + n_layers; }

    /// The bits that can be sent: all but the punctured columns and the filler.
    int n_sendable() const { return n_data_bits + (n_layers - punctured_columns) * lifting; }

    int n_data_bits = 0, lifting = 0, data_columns = 0, n_layers = 0;
    edge edges[max_edges];
    int first_edge[max_layers + 1]; ///< [layer], and then the number of edges
    uint8_t schedule[max_layers];   ///< the order in which to decode the layers
};

} // namespace gr::dfrc::ldpc

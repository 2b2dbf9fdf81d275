// SPDX-License-Identifier: GPL-3.0-or-later
// The codes' inner loops, which are built for each instruction set.
#pragma once

#include "ldpc_graph.h"

namespace gr::dfrc
{

/// The add-compare-select pass of the K = 7 code over two soft bits a step. Bit s / 2 + 32 (s % 2)
/// of a step's decision is set if state s was reached from the upper half of the states.
void viterbi_forward(const int16_t* soft, int n_steps, uint64_t* decisions);

// The rest work in whole vectors: each array needs max_vector_bytes to spare at its end.

/// Spreads n bits, lowest of each byte first, over bytes that are 0 or 1.
void spread_bits(const uint8_t* bytes, int n, int8_t* bits);

/// The reverse, for soft bits: a negative one is a 1.
void gather_signs(const int8_t* soft, int n, uint8_t* bytes);

/// sum[i] += soft[i], saturating.
void add_soft(const int8_t* soft, int n, int8_t* sum);

/// Inverts those of n bits, or of n soft bits, at which the sequence of `key` has a 1. These need
/// no room to spare, and `out` may be the input.
void scramble_bits(uint64_t key, const uint8_t* bits, int n, uint8_t* out);
void scramble_soft(uint64_t key, const int8_t* soft, int n, int8_t* out);

namespace ldpc
{

/// The vectors of a column that are taken together. They share the work of finding their place, and
/// one's steps overlap another's.
inline constexpr int vectors_at_once = 2;

/// The bits of one column, or their soft values. The first vectors stand again after the last bit,
/// so that a rotated column can be read in whole vectors.
struct alignas(max_vector_bytes) column {
    int8_t cells[max_lifting + vectors_at_once * max_vector_bytes];
};

/// What the decoder works on.
struct beliefs {
    column columns[max_columns];
    int rotation[max_columns]; ///< cell i of a column holds its bit (i + rotation) % lifting
    alignas(max_vector_bytes) int8_t messages[max_edges * max_lifting]; ///< from checks to bits
};

/// Appends the parity of the first n_layers, at least the core's, to the data in `word`.
void add_parity(const graph& code, int n_layers, int8_t* word, column* scratch);

/// Starts from the soft bits of the first n_columns of a code word.
void load_beliefs(const graph& code, const int8_t* word, int n_columns, beliefs& state);

/// Updates the bits of one layer from its checks. On its `first` visit it has no old messages.
void update_layer(const graph& code, int layer, bool first, beliefs& state);

bool core_checks_hold(const graph& code, const beliefs& state);

/// Writes the soft bits of the data's columns, in order.
void read_beliefs(const graph& code, const beliefs& state, int8_t* word);

} // namespace ldpc
} // namespace gr::dfrc

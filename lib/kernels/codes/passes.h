// SPDX-License-Identifier: GPL-3.0-or-later
// The codes' inner loops, which are built for each instruction set.
#pragma once

#include <cstdint>

namespace gr::dfrc
{

/// The add-compare-select pass of the K = 7 code over two soft bits a step. Bit s / 2 + 32 (s % 2)
/// of a step's decision is set if state s was reached from the upper half of the states.
void viterbi_forward(const int16_t* soft, int n_steps, uint64_t* decisions);

} // namespace gr::dfrc

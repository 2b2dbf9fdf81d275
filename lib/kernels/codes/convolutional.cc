// SPDX-License-Identifier: GPL-3.0-or-later
#include "convolutional.h"

#include "kernels/support/bits.h"
#include "passes.h"

namespace gr::dfrc
{

void convolutional_code::encode(const uint8_t* bytes, int n_bytes, uint8_t* coded)
{
    d_bits.assign(8 * n_bytes + 2 * tail_bits, 0);
    uint8_t* bit = &d_bits[tail_bits];
    for (int i = 0; i < n_bytes; i++)
        unpack_bits(bytes[i], bit + 8 * i);
    const int n_steps = 8 * n_bytes + tail_bits;
#pragma omp simd
    for (int i = 0; i < n_steps; i++) {
        const uint8_t shared = bit[i] ^ bit[i - 2] ^ bit[i - 3] ^ bit[i - 6];
        coded[2 * i] = shared ^ bit[i - 5];
        coded[2 * i + 1] = shared ^ bit[i - 1];
    }
}

void convolutional_code::decode(const int16_t* soft, int n_bytes, uint8_t* bytes)
{
    const int n_steps = 8 * n_bytes + tail_bits;
    d_decisions.resize(n_steps);
    viterbi_forward(soft, n_steps, d_decisions.data());

    // The decision of step i + 6 is input bit i, the one then leaving the register.
    const uint64_t* decision = &d_decisions[tail_bits];
    unsigned state = 0;
    for (int i = n_bytes - 1; i >= 0; i--) {
        unsigned byte = 0;
        for (int place = 0; place < 8; place++) {
            const unsigned bit = (decision[8 * i + 7 - place] >> (state / 2 + state % 2 * 32)) & 1;
            state = (state >> 1) | (bit << 5);
            byte |= bit << place;
        }
        bytes[i] = byte;
    }
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// The K = 7, rate 1/2 code of gr-fec and IEEE 802.11 (polynomials 109 and 79), terminated.
#pragma once

#include <gnuradio/dfrc/api.h>

#include <cstdint>
#include <vector>

namespace gr::dfrc
{

class DFRC_API convolutional_code
{
public:
    static constexpr int tail_bits = 6;

    static constexpr int coded_bits(int n_bytes) { return 2 * (8 * n_bytes + tail_bits); }

    /// Encodes bytes, high bit first, into coded_bits(n_bytes) bytes that are 0 or 1.
    void encode(const uint8_t* bytes, int n_bytes, uint8_t* coded);

    /// Viterbi-decodes coded_bits(n_bytes) soft bits within ±255, positive for a 0.
    void decode(const int16_t* soft, int n_bytes, uint8_t* bytes);

private:
    std::vector<uint8_t> d_bits;
    std::vector<uint64_t> d_decisions; ///< [step], from viterbi_forward
};

} // namespace gr::dfrc

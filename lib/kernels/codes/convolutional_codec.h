// SPDX-License-Identifier: GPL-3.0-or-later
// The convolutional code as a codec: CRC, scrambling, the code, puncturing and interleaving.
#pragma once

#include "codec.h"
#include "convolutional.h"

namespace gr::dfrc
{

class convolutional_codec : public codec
{
public:
    int capacity(int n_bits, code_rate rate) const override;
    void encode(const codec_config&, const uint8_t* data, uint64_t key, uint8_t* bits) override;
    const uint8_t* decode(const codec_config&, const int8_t* soft, uint64_t key,
                          soft_buffer* earlier) override;
    int iterations() const override { return 1; }

private:
    static constexpr int max_bytes = 1 << 24; ///< so that bits can be counted in an int

    void configure(const codec_config& config);
    void scramble(uint64_t key);

    codec_config d_config{0, 0, {0, 1}};
    convolutional_code d_code;
    std::vector<int> d_source; ///< [bit on the air] its place in the mother code
    std::vector<uint8_t> d_bytes, d_coded;
    soft_buffer d_soft;
};

} // namespace gr::dfrc

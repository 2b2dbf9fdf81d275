// SPDX-License-Identifier: GPL-3.0-or-later
// 5G NR's LDPC code as a codec: CRC, the code, its circular buffer, and then scrambling.
#pragma once

#include "passes.h"

namespace gr::dfrc
{

class ldpc_codec : public codec
{
public:
    static constexpr int max_iterations = 25;

    int capacity(int n_bits, code_rate rate) const override;
    void encode(const codec_config&, const uint8_t* data, uint64_t key, uint8_t* bits) override;
    const uint8_t* decode(const codec_config&, const int8_t* soft, uint64_t key,
                          soft_buffer* earlier) override;
    int iterations() const override { return d_iterations; }

private:
    static constexpr int word_room = ldpc::max_columns * ldpc::max_lifting + max_vector_bytes;

    void configure(const codec_config& config);
    int layers_reached(const codec_config& config) const;
    template <class Run>
    void for_each_sent_run(const codec_config& config, Run run) const;
    bool propagate(int n_layers, const codec_config& config);

    code_rate d_rate{0, 1};
    int d_iterations = 0;
    ldpc::graph d_graph;
    ldpc::beliefs d_state{};
    aligned_vector<int8_t> d_on_air;
    alignas(max_vector_bytes) int8_t d_word[word_room]{}, d_decided[word_room]{};
    uint8_t d_bytes[word_room / 8]{};
};

} // namespace gr::dfrc

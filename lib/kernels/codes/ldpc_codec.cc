// SPDX-License-Identifier: GPL-3.0-or-later
#include "ldpc_codec.h"

#include "block.h"

#include <cstring>

namespace gr::dfrc
{

int ldpc_codec::capacity(int n_bits, code_rate rate) const
{
    const int64_t most = ldpc::graph::max_data_bits(rate);
    return std::min(most, int64_t{n_bits} * rate.numerator / rate.denominator) / 8 - crc_bytes;
}

void ldpc_codec::configure(const codec_config& config)
{
    check(config, ldpc::graph::max_data_bits(config.rate) / 8 - crc_bytes);
    const int n_data_bits = 8 * (config.n_bytes + crc_bytes);
    if (n_data_bits != d_graph.n_data_bits || !(config.rate == d_rate))
        d_graph = ldpc::graph(n_data_bits, config.rate);
    d_rate = config.rate;
}

/// As for_each_run, with places in the code word: past the punctured bits, and around the filler.
template <class Run>
void ldpc_codec::for_each_sent_run(const codec_config& config, Run run) const
{
    const int punctured = ldpc::punctured_columns * d_graph.lifting;
    const int n_data = d_graph.n_data_bits - punctured;
    for_each_run(config, d_graph.n_sendable(), [&](int place, int on_air, int n) {
        const int of_data = std::clamp(n_data - place, 0, n);
        if (of_data > 0)
            run(punctured + place, on_air, of_data);
        if (of_data < n)
            run(d_graph.first_parity_bit() + place + of_data - n_data, on_air + of_data,
                n - of_data);
    });
}

int ldpc_codec::layers_reached(const codec_config& config) const
{
    int end = 0;
    for_each_sent_run(config, [&](int place, int, int n) { end = std::max(end, place + n); });
    return std::max(ldpc::core_layers, (end - 1) / d_graph.lifting + 1 - d_graph.data_columns);
}

void ldpc_codec::encode(const codec_config& config, const uint8_t* data, uint64_t key,
                        uint8_t* bits)
{
    configure(config);
    std::memcpy(d_bytes, data, config.n_bytes);
    append_crc(d_bytes, config.n_bytes);
    spread_bits(d_bytes, d_graph.n_data_bits, d_word);
    std::fill(d_word + d_graph.n_data_bits, d_word + d_graph.first_parity_bit(), 0);
    ldpc::add_parity(d_graph, layers_reached(config), d_word, d_state.columns);
    for_each_sent_run(config, [&](int place, int on_air, int n) {
        std::memcpy(bits + on_air, d_word + place, n);
    });
    scramble_bits(key, bits, config.n_bits, bits);
}

const uint8_t* ldpc_codec::decode(const codec_config& config, const int8_t* soft, uint64_t key,
                                  soft_buffer* earlier)
{
    configure(config);
    const int lifting = d_graph.lifting, data_columns = d_graph.data_columns;
    const int n_kept =
        earlier ? std::min<size_t>(earlier->size(), d_graph.n_columns() * lifting) : 0;
    const int n_layers = std::max(layers_reached(config), n_kept / lifting - data_columns);
    const int n_word = (data_columns + n_layers) * lifting;
    std::fill_n(d_word, n_word, 0);
    if (earlier)
        std::copy_n(earlier->begin(), n_kept, d_word);
    std::fill(d_word + d_graph.n_data_bits, d_word + d_graph.first_parity_bit(), INT8_MAX);

    d_on_air.resize(std::max(d_on_air.size(), size_t{max_vector_bytes} + config.n_bits));
    scramble_soft(key, soft, config.n_bits, d_on_air.data());
    for_each_sent_run(config, [&](int place, int on_air, int n) {
        add_soft(&d_on_air[on_air], n, d_word + place);
    });

    const bool good = propagate(n_layers, config);
    if (earlier)
        earlier->assign(d_word, d_word + (good ? 0 : n_word));
    return good ? d_bytes : nullptr;
}

/// Decodes d_word into d_bytes, and stops as soon as the CRC holds.
bool ldpc_codec::propagate(int n_layers, const codec_config& config)
{
    ldpc::load_beliefs(d_graph, d_word, d_graph.data_columns + n_layers, d_state);
    for (d_iterations = 1;; d_iterations++) {
        for (int i = 0; i < d_graph.n_layers; i++)
            if (const int layer = d_graph.schedule[i]; layer < n_layers)
                ldpc::update_layer(d_graph, layer, d_iterations == 1, d_state);
        const bool last = d_iterations >= config.effort * max_iterations;
        if (last || ldpc::core_checks_hold(d_graph, d_state)) {
            ldpc::read_beliefs(d_graph, d_state, d_decided);
            gather_signs(d_decided, d_graph.n_data_bits, d_bytes);
            if (crc_holds(d_bytes, config.n_bytes))
                return true;
        }
        if (last)
            return false;
    }
}

} // namespace gr::dfrc

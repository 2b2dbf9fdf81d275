// SPDX-License-Identifier: GPL-3.0-or-later
#include "convolutional_codec.h"

#include "block.h"
#include "kernels/support/bits.h"

#include <algorithm>
#include <stdexcept>
#include <string_view>

namespace gr::dfrc
{
namespace
{

/// Which of the mother code's bits are sent, repeating.
std::string_view puncturing(code_rate rate)
{
    constexpr std::string_view patterns[] = {"11", "1110", "111001", "1110011001"};
    for (size_t i = 0; i < convolutional_rates.size(); i++)
        if (rate.denominator > 0 && rate == convolutional_rates[i])
            return patterns[i];
    throw std::invalid_argument("the convolutional code has the rates 1/2, 2/3, 3/4 and 5/6, not " +
                                rate.name());
}

} // namespace

int convolutional_codec::capacity(int n_bits, code_rate rate) const
{
    const int period = puncturing(rate).size() / 2, n_steps = n_bits / (period + 1) * period;
    return (n_steps - convolutional_code::tail_bits) / 8 - crc_bytes;
}

void convolutional_codec::configure(const codec_config& config)
{
    check(config, max_bytes);
    const std::string_view sent = puncturing(config.rate);
    const int n_bytes = config.n_bytes;
    if (n_bytes == d_config.n_bytes && config.rate == d_config.rate)
        return;
    d_config = config;
    d_bytes.resize((n_bytes + crc_bytes + 7) / 8 * 8);
    d_coded.resize(convolutional_code::coded_bits(n_bytes + crc_bytes));

    // Puncture and interleave in one pass, with an inside-out Fisher-Yates shuffle.
    d_source.resize(d_coded.size());
    bit_sequence random(0);
    int n = 0;
    for (size_t i = 0, phase = 0; i < d_coded.size(); i++) {
        if (sent[phase] == '1') {
            const int place = ((random.next() >> 32) * (n + 1)) >> 32;
            d_source[n++] = d_source[place];
            d_source[place] = i;
        }
        phase = phase + 1 == sent.size() ? 0 : phase + 1;
    }
    d_source.resize(n);
}

void convolutional_codec::scramble(uint64_t key)
{
    using namespace boost::endian;
    bit_sequence random(key);
    for (size_t i = 0; i < d_bytes.size(); i += 8)
        store_little_u64(&d_bytes[i], load_little_u64(&d_bytes[i]) ^ random.next());
}

void convolutional_codec::encode(const codec_config& config, const uint8_t* data, uint64_t key,
                                 uint8_t* bits)
{
    configure(config);
    std::copy_n(data, config.n_bytes, d_bytes.begin());
    append_crc(d_bytes.data(), config.n_bytes);
    scramble(key);
    const uint8_t* coded = d_coded.data();
    d_code.encode(d_bytes.data(), config.n_bytes + crc_bytes, d_coded.data());
    for_each_run(config, d_source.size(), [&](int place, int on_air, int n) {
        const int* source = &d_source[place];
        uint8_t* out = bits + on_air;
#pragma GCC unroll 8
        for (int i = 0; i < n; i++)
            out[i] = coded[source[i]];
    });
}

const uint8_t* convolutional_codec::decode(const codec_config& config, const int8_t* soft,
                                           uint64_t key, soft_buffer* earlier)
{
    configure(config);
    const bool combining = earlier && earlier->size() == d_coded.size();
    if (combining)
        d_soft = *earlier;
    else
        d_soft.assign(d_coded.size(), 0);
    int16_t* mother = d_soft.data();
    for_each_run(config, d_source.size(), [&](int place, int on_air, int n) {
        const int* source = &d_source[place];
        const int8_t* in = soft + on_air;
        for (int i = 0; i < n; i++)
            mother[source[i]] = std::clamp(mother[source[i]] + in[i], -255, 255);
    });

    d_code.decode(mother, config.n_bytes + crc_bytes, d_bytes.data());
    scramble(key);
    const bool good = crc_holds(d_bytes.data(), config.n_bytes);
    if (earlier && good)
        earlier->clear();
    else if (earlier)
        *earlier = d_soft;
    return good ? d_bytes.data() : nullptr;
}

} // namespace gr::dfrc

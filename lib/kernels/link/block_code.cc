// SPDX-License-Identifier: GPL-3.0-or-later
#include "block_code.h"

#include "bits.h"

#include <zlib.h>

#include <algorithm>
#include <stdexcept>
#include <string>

namespace gr::dfrc
{
namespace
{

uint32_t checksum(const uint8_t* data, int n_bytes) { return crc32(0, data, n_bytes); }

} // namespace

int block_code::capacity(int n_bits, int rate)
{
    const code_rate& r = code_rates.at(rate);
    const int n_steps = n_bits / r.denominator * r.numerator;
    return (n_steps - convolutional_code::tail_bits) / 8 - crc_bytes;
}

void block_code::configure(int n_bytes, int n_bits, int rate)
{
    if (n_bytes < 1 || n_bytes > capacity(n_bits, rate))
        throw std::invalid_argument(std::to_string(n_bytes) + " bytes do not fit a block of " +
                                    std::to_string(n_bits) + " bits");
    if (n_bytes == d_n_bytes && n_bits == static_cast<int>(d_source.size()) && rate == d_rate)
        return;
    d_n_bytes = n_bytes;
    d_rate = rate;
    d_bytes.resize((n_bytes + crc_bytes + 7) / 8 * 8);
    d_coded.resize(convolutional_code::coded_bits(n_bytes + crc_bytes));

    // Puncture and interleave in one pass, with an inside-out Fisher-Yates shuffle.
    const std::string_view sent = code_rates[rate].sent;
    d_source.resize(n_bits);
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
    d_n_distinct = n;
    for (; n < n_bits; n++)
        d_source[n] = d_source[n - d_n_distinct];
}

void block_code::scramble(uint64_t key)
{
    using namespace boost::endian;
    bit_sequence random(key);
    for (size_t i = 0; i < d_bytes.size(); i += 8)
        store_little_u64(&d_bytes[i], load_little_u64(&d_bytes[i]) ^ random.next());
}

void block_code::encode(const uint8_t* data, uint64_t key, uint8_t* bits)
{
    std::copy_n(data, d_n_bytes, d_bytes.begin());
    boost::endian::store_big_u32(&d_bytes[d_n_bytes], checksum(data, d_n_bytes));
    scramble(key);
    const uint8_t* coded = d_coded.data();
    d_code.encode(d_bytes.data(), d_n_bytes + crc_bytes, d_coded.data());
    const int* source = d_source.data();
    const int n_bits = d_source.size();
#pragma GCC unroll 8
    for (int i = 0; i < n_bits; i++)
        bits[i] = coded[source[i]];
}

const uint8_t* block_code::decode(const int8_t* soft, uint64_t key)
{
    d_soft.assign(d_coded.size(), 0);
    int16_t* mother = d_soft.data();
    const int* source = d_source.data();
    const int n_distinct = d_n_distinct, n_bits = d_source.size();
#pragma GCC unroll 8
    for (int i = 0; i < n_distinct; i++)
        mother[source[i]] = soft[i];
    for (int i = n_distinct; i < n_bits; i++)
        mother[source[i]] = std::clamp(mother[source[i]] + soft[i], -255, 255);

    d_code.decode(mother, d_n_bytes + crc_bytes, d_bytes.data());
    scramble(key);
    const uint32_t sent = boost::endian::load_big_u32(&d_bytes[d_n_bytes]);
    return sent == checksum(d_bytes.data(), d_n_bytes) ? d_bytes.data() : nullptr;
}

} // namespace gr::dfrc

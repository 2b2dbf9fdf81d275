// SPDX-License-Identifier: GPL-3.0-or-later
// What a frame needs of a channel code: a block of bytes to bits on the air, and back.
#pragma once

#include <gnuradio/dfrc/api.h>

#include <array>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

namespace gr::dfrc
{

enum class code_family : uint8_t { convolutional, ldpc }; ///< the better ones later

struct code_rate {
    int numerator, denominator;

    bool operator==(const code_rate& other) const
    {
        return numerator * other.denominator == other.numerator * denominator;
    }

    std::string name() const
    {
        return std::to_string(numerator) + "/" + std::to_string(denominator);
    }
};

/// IEEE 802.11's rates, the only ones that the convolutional code takes.
inline constexpr std::array<code_rate, 4> convolutional_rates{{{1, 2}, {2, 3}, {3, 4}, {5, 6}}};

/// One transmission of one block. `n_bytes` and `rate` stay the same when a block is sent again.
struct codec_config {
    int n_bytes;    ///< of data, without the CRC that the codec adds
    int n_bits;     ///< on the air in this transmission
    code_rate rate; ///< nominal, of the first transmission: picks the puncturing or base graph
    /// Where this transmission starts among the code's bits, which are sent round and round. One
    /// that starts where the last one ended adds the most.
    int first_bit = 0;
    int effort = 1; ///< an iterative decoder goes on for this many times its usual passes
};

/// What the failed transmissions of one block have left. Empty before the first.
using soft_buffer = std::vector<int16_t>;

/// A CRC-32, scrambling, a code and its rate matching. Each thread needs a codec of its own.
/// A configuration that the code cannot serve throws std::invalid_argument.
class DFRC_API codec
{
public:
    static constexpr int crc_bytes = 4;

    virtual ~codec() = default;

    /// The most data bytes that one block of `n_bits` holds at `rate`; zero or less if none.
    virtual int capacity(int n_bits, code_rate rate) const = 0;

    /// Writes n_bits bytes that are 0 or 1. `key` seeds the scrambler; the convolutional code needs
    /// the same one for each transmission of a block.
    virtual void encode(const codec_config& config, const uint8_t* data, uint64_t key,
                        uint8_t* bits) = 0;

    /// Decodes n_bits soft bits: four times the log-likelihood ratio, positive for a 0. Returns the
    /// data, valid until the next call, or null if the CRC fails. What `earlier` holds is added
    /// first; it keeps the sum after a failure, and is emptied by a success.
    virtual const uint8_t* decode(const codec_config& config, const int8_t* soft, uint64_t key,
                                  soft_buffer* earlier = nullptr) = 0;

    /// How many passes the last decode() took.
    virtual int iterations() const = 0;
};

DFRC_API std::unique_ptr<codec> make_codec(code_family family);

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// What one frame sends to whom: all that its header and control blocks say.
#pragma once

#include "frame_format.h"
#include "kernels/support/bits.h"

#include <algorithm>

namespace gr::dfrc
{

/// Bits that a cell can carry. The air carries an index into this table; version 1 lacks the last.
inline constexpr std::array<uint8_t, 7> cell_bits{0, 1, 2, 4, 6, 8, 10};

/// Version 2 states a code rate in these parts of one.
inline constexpr int rate_steps = 120, least_rate = 6, most_rate = 110;

inline bool has_rate(code_family code, code_rate rate)
{
    const auto& rates = convolutional_rates;
    if (code == code_family::convolutional)
        return std::find(rates.begin(), rates.end(), rate) != rates.end();
    return rate.denominator == rate_steps && rate.numerator >= least_rate &&
           rate.numerator <= most_rate;
}

inline constexpr int most_training_blocks = 4;

/// More parity for blocks of an earlier frame, ahead of this frame's own blocks.
struct repair_grant {
    static constexpr int most_age = 511, n_sets = 8, shares = 128, steps_per_block = 16;

    int age = 0;      ///< frames since the blocks were first sent
    uint8_t sets = 0; ///< which of that frame's blocks: bit set_of(block)
    int first = 0;    ///< where in the code's circular buffer to start, in steps
    int share = 0;    ///< of the user's cells, out of `shares`; 0 for no repair

    static int set_of(int block, int n_blocks) { return block * n_sets / n_blocks; }
    static int step_bits(int block_bytes)
    {
        return 8 * (block_bytes + codec::crc_bytes) / steps_per_block;
    }

    /// The blocks of `sets`, in a frame that had `n_blocks`.
    std::vector<int> blocks(int n_blocks) const
    {
        std::vector<int> chosen;
        for (int block = 0; block < n_blocks; block++)
            if (sets >> set_of(block, n_blocks) & 1)
                chosen.push_back(block);
        return chosen;
    }
};

/// One user's part of a frame. Its streams are consecutive layers, or columns, of the precoder.
struct grant {
    int first_layer = 0, n_streams = 0; ///< none if the frame has nothing for this user
    std::vector<uint8_t> loading;       ///< [group][stream < n_streams] bits per cell
    code_family code = code_family::convolutional;
    code_rate rate{1, 2};
    bool one_tap = false; ///< stream i is read from antenna i alone, not by joint LMMSE
    repair_grant repair;
};

struct frame_plan {
    uint16_t session = 0; ///< drawn anew whenever a base station starts
    uint32_t frame = 0;
    int n_layers = 0;          ///< that may have power, and so are trained
    int n_training_blocks = 1; ///< asked for; frame_grid may have room for fewer
    std::vector<grant> grants; ///< [user]
};

/// Block i of a user's frame is scrambled with this key + i, whenever it is sent.
inline uint64_t block_key(uint16_t session, uint32_t frame, int user)
{
    return bit_sequence(uint64_t{frame} << 32 | uint64_t{session} << 16 | user).next();
}

/// One codec of each family, for one thread.
class codec_set
{
public:
    codec& operator[](code_family family)
    {
        auto& chosen = d_codecs[family == code_family::ldpc];
        return *(chosen ? chosen : chosen = make_codec(family));
    }

private:
    std::array<std::unique_ptr<codec>, 2> d_codecs;
};

} // namespace gr::dfrc

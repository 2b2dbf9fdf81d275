// SPDX-License-Identifier: GPL-3.0-or-later
// Hybrid ARQ with incremental redundancy.
//
// The receiver keeps the soft bits of a block that failed, and reports how much information they
// lack. The sender answers with about that much further parity. Whatever this does not mend, the
// byte stream's ARQ sends again.
#pragma once

#include "frame_plan.h"

#include <map>

namespace gr::dfrc
{

/// A frame of which the receiver keeps failed blocks.
struct kept_frame {
    static constexpr int steps = 128;

    uint32_t frame;
    uint8_t sets; ///< as in repair_grant
    uint8_t lack; ///< of information in the worst block, in `steps` of the block's size
};

/// How the new blocks of one user's frame were coded.
struct block_format {
    code_family code;
    code_rate rate;
    int n_blocks, n_bytes;

    int size_bits() const { return 8 * (n_bytes + codec::crc_bytes); }

    /// For a transmission of `n_bits` that starts `first` steps into the circular buffer.
    codec_config config(int n_bits, int first = 0) const
    {
        return {n_bytes, n_bits, rate, first * repair_grant::step_bits(n_bytes)};
    }
};

inline constexpr int most_repairs = 3; ///< of one frame

class DFRC_API harq_sender
{
public:
    struct sent_frame {
        block_format format;
        std::vector<uint8_t> data; ///< [block][byte]
        int bits_sent;             ///< of a block, so far
        uint32_t last_sent;        ///< the frame of its latest transmission
        int repairs = 0;
        bool due = false;
        kept_frame wanted{};
    };

    /// Remembers a frame's new blocks, each of which took `n_bits`.
    void add(uint32_t frame, const block_format& format, const uint8_t* data, int n_bits);

    /// Takes what the receiver keeps, having heard the frames up to `newest`.
    void acknowledge(uint32_t newest, const std::vector<kept_frame>& kept);

    /// Whether a block that has not arrived may yet do so by a repair.
    bool is_repairing(uint32_t frame, int block) const;

    /// Fills in the grant's repair, if one is due, and returns the frame that it is for.
    /// `n_bits` is what the grant's cells hold.
    const sent_frame* plan_repair(uint32_t frame, int n_bits, grant& part);

    void clear() { d_sent.clear(); }

private:
    std::map<uint32_t, sent_frame> d_sent;
};

class DFRC_API harq_receiver
{
public:
    static constexpr size_t most_frames = 64;

    struct kept_block {
        soft_buffer soft;
        float information = 0; ///< in bits
    };
    struct entry {
        block_format format;
        std::map<int, kept_block> blocks;
        int repairs = 0;
    };

    /// Keeps a failed block, if there is room.
    void keep(uint32_t frame, const block_format& format, int block, kept_block failed);

    /// Null if nothing of that frame is kept.
    entry* find(uint32_t frame);

    /// Forgets the frames that are whole, and those that no repair after `frame` can be for.
    void prune(uint32_t frame);

    std::vector<kept_frame> state() const;
    void clear() { d_kept.clear(); }

private:
    std::map<uint32_t, entry> d_kept;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// From one user's soft bits to its PDUs: decoding, combining with repairs, and the byte stream.
#pragma once

#include "arq.h"
#include "decoder_pool.h"
#include "frame_demodulator.h"
#include "harq.h"

namespace gr::dfrc
{

class DFRC_API payload_decoder
{
public:
    /// Frames and blocks count by their first attempt.
    struct counters {
        uint64_t frames_ok = 0; ///< with new blocks for this user, all of them right
        uint64_t frames_bad = 0, blocks_ok = 0, blocks_bad = 0, blocks_repaired = 0;
        uint64_t attempted_bits = 0, information_bits = 0, decoder_errors = 0;
        uint64_t block_bytes_ok = 0, pdus_delivered = 0, bytes_delivered = 0, bytes_skipped = 0;
    };

    using command_sink = std::function<void(span<const uint8_t>)>;

    payload_decoder(const frame_layout& layout, int user, uint32_t id, int n_threads, int n_retries,
                    arq_receiver::pdu_sink on_pdu, arq_receiver::segment_sink on_segment,
                    command_sink on_command = {});

    /// Starts on the blocks of the frame that `source` has just demodulated.
    void add(const frame_plan& plan, frame_demodulator& source);

    /// Counts a frame that had streams for the user, but whose control block was lost.
    void add_lost();

    /// Decodes what has been added, and hands on its PDUs. The functions below depend on that.
    void finish();

    /// Whether the last frame that was added had new blocks, and all were right.
    bool was_whole() const { return d_whole; }
    acknowledgement received(uint32_t frame) const { return d_arq.state(frame); }
    std::vector<kept_frame> kept(uint32_t frame);
    const counters& counts() const { return d_counts; }

    /// Forgets the stream, for a sender that started anew.
    void reset();

private:
    struct pending_frame {
        uint32_t frame, repaired; ///< the same number if it has no repair
        block_format format;
        std::vector<int8_t> soft;
        std::vector<decoding> repairs, blocks;
    };

    void take_repairs(pending_frame& done);
    void take_blocks(pending_frame& done);
    void accept(const decoding& block, bool is_new);

    const int d_user;
    const bool d_combines, d_has_commands;
    const command_sink d_on_command;
    const arq_receiver::pdu_sink d_deliver;
    arq_receiver d_arq;
    harq_receiver d_harq;
    std::deque<pending_frame> d_pending;
    std::vector<std::vector<int8_t>> d_spare_soft; ///< of finished frames, to be used again
    decoder_pool d_pool; ///< after d_pending, whose jobs its threads may hold
    int d_last_n_blocks = 1;
    bool d_whole = false;
    counters d_counts;
};

} // namespace gr::dfrc

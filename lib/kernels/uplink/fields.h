// SPDX-License-Identifier: GPL-3.0-or-later
// What the two ends of the uplink tell each other, as bytes. docs/reference/uplink.md lists them.
#pragma once

#include "kernels/link/arq.h"

#include <optional>

namespace gr::dfrc::uplink
{

inline constexpr int version = 1;
inline constexpr int most_attenuation_db = 63;
inline constexpr size_t least_arq_bytes = 17; ///< the ARQ's fields, and one byte of the stream

/// Where and how strongly a user sends.
struct alignment {
    int advance = 0; ///< samples earlier than the downlink's timing puts the burst
    int attenuation_db = 0;
};

/// Opens each code block of a burst. A piece of a report follows, and then a block of the ARQ.
struct block_header {
    static constexpr size_t size = 11;

    alignment used;
    uint32_t sender_id = 0; ///< the user's receiver id
    uint16_t sequence = 0;  ///< counts the user's blocks
    bool finished = false;  ///< the user's last PDU has been acknowledged
    bool starts_report = false, ends_report = false;
    size_t report_bytes = 0;

    DFRC_API void write(uint8_t* block) const;

    /// Nothing if the block has another version, or is too short for what it states.
    DFRC_API static std::optional<block_header> read(span<const uint8_t> block);
};

/// From the base station to one user. Each one says everything, so losing some costs only time.
struct command {
    /// Without held ranges. It can be cut off anywhere after that.
    static constexpr size_t least_size = 16;

    bool is_heard = false; ///< if not, the rest means nothing, and the user is to probe
    alignment wanted;
    int format = 0;
    uint32_t sender_id = 0; ///< of the user that was heard; 0 if only a probe was
    acknowledgement ack;    ///< `frame` is the newest block's sequence; `receiver_id` is not sent

    DFRC_API std::vector<uint8_t> bytes() const;

    /// Nothing if it has another version, is too short, or names no format.
    DFRC_API static std::optional<command> read(span<const uint8_t> bytes);
};

} // namespace gr::dfrc::uplink

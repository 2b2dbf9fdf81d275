// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/dfrc/frame_layout.h>
#include <gnuradio/dfrc/stats.h>
#include <gnuradio/sync_block.h>

#include <optional>

namespace gr::dfrc
{

/*!
 * \brief Receives the users' bursts in the uplink slot, and says how they are to send.
 *
 * Inputs: the echo array, simultaneous with the framer's output.
 * Messages in: `start`, from the framer. Messages out: `pdu`, `report`, and `command`, for the
 * framer.
 */
class DFRC_API uplink_receiver : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<uplink_receiver>;

    struct settings {
        /// For a recording from frame 0 on, its framer's. Otherwise `start` tells both.
        std::optional<uint16_t> session;
        /// In lockstep, the frames from a slot's end to its effect. Messages then have a `time`.
        std::optional<int> delay;
    };

    static sptr make(const frame_layout& layout, const settings& options);

    virtual std::vector<block_stats> users() const = 0;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/dfrc/frame_layout.h>
#include <gnuradio/dfrc/stats.h>
#include <gnuradio/sync_block.h>

namespace gr::dfrc
{

/*!
 * \brief Finds, equalises and decodes frames for one user.
 *
 * Inputs: the samples of each antenna. Messages out: `pdu`, `report`, `symbols`, `segment`.
 * With an uplink slot it is also the user's transmitter: one optional output of samples, the
 * message input `pdu_up`, and the output `credit`. Tags `rx_time` are passed on. A simulation's
 * `clock` tags on input 0 put times on the reports; decoding needs no tag.
 */
class DFRC_API receiver : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<receiver>;

    struct settings {
        int user = 0;
        uint32_t id = 1;         ///< tells this receiver from an earlier one; not zero
        int report_interval = 8; ///< frames
        int symbol_interval = 0; ///< frames between messages on `symbols`; 0 for none
        int threads = 1;         ///< that may decode at once, the block's own included
        /// Further attempts at a block that fails, for a recording. With any, `segment` puts out
        /// each piece of the byte stream, even beyond a gap.
        int retries = 0;
        int64_t lead = 0; ///< output sample i is sent this many samples after input sample i came
        size_t queue_bytes = 1 << 20; ///< of PDUs for the uplink
    };

    static sptr make(const frame_layout& layout, const settings& options);

    virtual block_stats stats() const = 0;
    virtual block_stats uplink_stats() const = 0;
};

} // namespace gr::dfrc

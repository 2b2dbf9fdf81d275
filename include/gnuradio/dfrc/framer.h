// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/dfrc/frame_layout.h>
#include <gnuradio/dfrc/stats.h>
#include <gnuradio/sync_block.h>

#include <cmath>

namespace gr::dfrc
{

/*!
 * \brief Turns PDUs into an unbroken run of coded frames, and resends what was lost.
 *
 * Outputs: one per layer, of vectors of fft_len bins with DC in the middle.
 * With `modulate`: one per antenna, of samples, and without the tag `precoder`.
 * Messages in: `pdu`, `design`, `report`. Messages out: `credit`.
 * With an uplink slot also `command` in and `start` out, from and to the uplink_receiver.
 * Tags on a frame's first item of output 0: `frame`, `frame_len`, and, when they are new,
 * `precoder` and `csi_frame`.
 */
class DFRC_API framer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<framer>;

    struct settings {
        uint16_t session = 0;         ///< tells this run from earlier ones
        size_t queue_bytes = 4 << 20; ///< for each user
        bool retransmit = true;
        int max_csi_age = 200;       ///< frames after which a design gives way to the robust mode
        bool lockstep = false;       ///< send no frame before its feedback is due
        uint64_t n_frames = 0;       ///< stop after this many; 0 for no limit
        bool stop_when_done = false; ///< stop once each user's `last` PDU is acknowledged
        uint64_t patience = 0;       ///< stop after this many frames without progress; 0 for never
        uint64_t min_frames = 0;     ///< with stop_when_done, send at least this many
        bool modulate = false;       ///< precode and modulate as well
        float peak_limit = INFINITY; ///< then, as for ofdm_modulator
        bool stop_when_received = false; ///< as stop_when_done, for the PDUs that the users send
    };

    static sptr make(const frame_layout& layout, const settings& options);

    virtual block_stats stats() const = 0;
};

} // namespace gr::dfrc

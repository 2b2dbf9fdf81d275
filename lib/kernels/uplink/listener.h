// SPDX-License-Identifier: GPL-3.0-or-later
// The base station's end of the uplink: the echo array's samples in; PDUs, reports and commands
// out.
#pragma once

#include "peer.h"
#include "probe_search.h"

namespace gr::dfrc::uplink
{

class DFRC_API listener
{
public:
    struct outputs {
        std::function<void(int user, const uint8_t* pdu, size_t size)> on_pdu;
        std::function<void(int user, const link_report&)> on_report;
        std::function<void(int user, const peer&)> on_turn; ///< after each slot
    };

    listener(const frame_layout& layout, uint16_t session, outputs listeners);

    /// Says that the next sample starts this frame.
    void begin(uint32_t frame);

    /// Takes `count` samples of each antenna. How a stream is cut changes nothing.
    void push(const cfloat* const* antennas, size_t count);

private:
    void read_slot();

    const outputs d_outputs;
    const slot d_slot;
    report_code d_reports;
    burst_reader d_bursts;
    probe_search d_probes;
    std::deque<peer> d_users;
    rows<cfloat> d_samples;
    uint32_t d_frame = 0;
    int d_position = 0; ///< in the frame
};

} // namespace gr::dfrc::uplink

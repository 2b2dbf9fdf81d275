// SPDX-License-Identifier: GPL-3.0-or-later
// The base station's end of the link: PDUs, designs and acknowledgements in; frames out.
#pragma once

#include "frame_encoder.h"
#include "schedule.h"

namespace gr::dfrc
{

/// What the sender reads of a report. The channel is the designer's business.
struct user_report {
    acknowledgement ack;
    std::vector<kept_frame> kept;
    std::optional<double> doppler_hz;
};

class DFRC_API link_sender
{
public:
    link_sender(const frame_layout& layout, uint16_t session, size_t queue_bytes, bool retransmit,
                int max_csi_age);

    schedule& designs() { return d_schedule; }
    arq_sender& queue(int user) { return d_queues.at(user).stream; }

    /// Takes a user's report. Returns whether more has arrived in order than was known.
    bool acknowledge(int user, const user_report& report);

    /// Sets what the next frames tell a user about its uplink.
    void set_command(int user, std::vector<uint8_t> bytes)
    {
        d_queues.at(user).command = std::move(bytes);
    }

    /// The most data that one frame can carry to one user.
    size_t most_frame_bytes() const;

    /// Builds the next frame, which encoder() and designs() then describe.
    void encode();
    const frame_encoder& encoder() const { return d_encoder; }
    uint64_t frames_sent() const { return d_frames_sent; }

private:
    const frame_layout& d_layout;
    schedule d_schedule;
    frame_encoder d_encoder;
    frame_plan d_plan;
    std::vector<user_queue> d_queues;
    uint64_t d_frames_sent = 0;
};

} // namespace gr::dfrc

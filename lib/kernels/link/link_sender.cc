// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_sender.h"

#include <stdexcept>

namespace gr::dfrc
{

link_sender::link_sender(const frame_layout& layout, uint16_t session, size_t queue_bytes,
                         bool retransmit, int max_csi_age)
    : d_layout(layout), d_schedule(layout, max_csi_age), d_encoder(layout),
      d_queues(layout.n_users, {arq_sender(queue_bytes, retransmit), {}})
{
    d_plan.session = session;

    // The robust mode is BPSK at rate 1/2, unless the frame is too short for that and has LDPC.
    constexpr std::pair<int, int> modes[] = {{1, 60}, {2, 60}, {2, 100}};
    for (const auto& [bits, rate] : modes) {
        d_schedule.set_robust_coding(bits, {rate, rate_steps});
        int user = 0;
        while (user < layout.n_users && d_encoder.has_room(d_schedule.robust_plan(user), user))
            user++;
        if (user == layout.n_users)
            return;
        if (format_of(layout).best_code != code_family::ldpc)
            break;
    }
    throw std::invalid_argument("payload_symbols must be larger: " +
                                std::to_string(layout.payload_end - layout.payload_start) +
                                " of them do not hold one code block in the robust mode");
}

bool link_sender::acknowledge(int user, const user_report& report)
{
    auto& [stream, blocks, command] = d_queues.at(user);
    const uint64_t restarts = stream.counts().restarts;
    blocks.acknowledge(report.ack.frame, report.kept);
    const bool progress =
        stream.acknowledge(report.ack, [&harq = blocks](uint32_t frame, int block) {
            return harq.is_repairing(frame, block);
        });
    if (stream.counts().restarts != restarts)
        blocks.clear();
    d_schedule.heard_from(user, d_frames_sent, report.doppler_hz);
    return progress;
}

size_t link_sender::most_frame_bytes() const
{
    return static_cast<size_t>(d_layout.payload_end - d_layout.pilot_start) *
           d_layout.n_subcarriers() * d_layout.n_streams * cell_bits.back() / 8;
}

void link_sender::encode()
{
    d_plan.frame = d_frames_sent++;
    for (int user = 0; user < d_layout.n_users; user++)
        d_schedule.set_backlog(user, queue(user).queued_bytes() > 0 || d_layout.uplink_symbols);
    d_schedule.choose(d_plan);
    d_encoder.encode(d_plan, d_queues);
}

} // namespace gr::dfrc

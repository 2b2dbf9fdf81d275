// SPDX-License-Identifier: GPL-3.0-or-later
// What a sender tells the source of one user's PDUs: how much it may send.
#pragma once

#include "blocks/support/block_support.h"
#include "kernels/link/arq.h"

#include <array>

namespace gr::dfrc
{

/// `limit` keeps the queue from overflowing. A source that marks its PDUs `timely` also gets, every
/// few frames, `timely_limit`, which keeps the queue short, and `air_s`, the time on the air since
/// its first such PDU.
class pdu_credit
{
public:
    bool more = false, last = false; ///< as the latest PDU said

    void note(const fields& pdu)
    {
        more = pdu.flag("more");
        last = pdu.flag("last");
        d_is_timely = pdu.flag("timely");
    }

    /// The next message goes out whatever the last one said. For a block's start().
    void renew() { d_limit = 0; }

    /// Call it once for each frame.
    void count_frame(const arq_sender& queue, double frame_s)
    {
        d_n_frames++;
        d_air_s += d_is_timely ? frame_s : 0;
        uint64_t& oldest = d_taken[d_n_frames % window_frames];
        d_timely_limit = queue.taken() + std::max(queue.taken() - oldest, least_window_bytes);
        oldest = queue.taken();
    }

    /// The message for the `credit` port, or null if none is due. Credit goes out in steps of
    /// `step_bytes`, to spare a Python source.
    pmt::pmt_t message(int user, const arq_sender& queue, uint64_t step_bytes)
    {
        const bool is_due = d_is_timely && d_n_frames >= d_told_frame + timely_interval_frames;
        if (!is_due && queue.credit() < d_limit + step_bytes &&
            queue.counts().restarts == d_restarts)
            return nullptr;
        d_limit = queue.credit();
        d_restarts = queue.counts().restarts;
        d_told_frame = d_n_frames;
        return make_dict({{"user", pmt::from_long(user)},
                          {"limit", pmt::from_long(d_limit)},
                          {"restarts", pmt::from_long(d_restarts)},
                          {"timely_limit", pmt::from_long(std::min(d_timely_limit, d_limit))},
                          {"air_s", pmt::from_double(d_air_s)}});
    }

private:
    /// As much may wait as went in this many frames. A sender makes up to ten frames between two
    /// looks at its messages, so the window doubles until the air is the limit.
    static constexpr size_t window_frames = 24;
    static constexpr uint64_t least_window_bytes = 4096, timely_interval_frames = 2;

    bool d_is_timely = false;
    uint64_t d_limit = 0, d_restarts = 0, d_told_frame = 0; ///< of the last message
    uint64_t d_n_frames = 0, d_timely_limit = least_window_bytes;
    double d_air_s = 0;
    std::array<uint64_t, window_frames> d_taken{};
};

} // namespace gr::dfrc

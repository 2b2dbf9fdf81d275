// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

namespace gr::dfrc
{

//! Names a frame. The stream is random at each start, so answers to a dead process never match.
struct frame_label {
    uint64_t stream;
    uint64_t number;
};

//! Which of a sender's frames still await their answer. Each is settled once, in order.
class frame_ledger
{
public:
    enum class verdict {
        match, //!< the answer to the oldest open frame, which is now settled
        gap,   //!< a later answer: the oldest open frame is settled as lost; offer it again
        late   //!< the answer to no open frame
    };

    frame_ledger(uint64_t stream, double timeout_s) : d_stream(stream), d_timeout_s(timeout_s) {}

    //! Forgets the open frames. Answers to them will be late.
    void restart(uint64_t stream) { *this = frame_ledger(stream, d_timeout_s); }

    uint64_t open() const { return d_sent - d_settled; }
    bool peer_silent() const { return d_silent; }

    frame_label send(double now_s)
    {
        if (open() == 0)
            d_waiting_since_s = now_s;
        return {d_stream, d_sent++};
    }

    verdict hear(const frame_label& label, double now_s)
    {
        d_waiting_since_s = now_s; // even a late answer shows a peer working through its backlog
        d_silent = false;
        if (label.stream != d_stream || label.number < d_settled || label.number >= d_sent)
            return verdict::late;
        return label.number == d_settled++ ? verdict::match : verdict::gap;
    }

    bool overdue(double now_s) const
    {
        return d_settled < d_given_up || (open() > 0 && now_s - d_waiting_since_s > d_timeout_s);
    }

    //! Settles the oldest open frame as lost. The others that are open now become overdue.
    void give_up(double now_s)
    {
        if (d_settled++ >= d_given_up)
            d_given_up = d_sent;
        d_waiting_since_s = now_s;
        d_silent = true;
    }

private:
    uint64_t d_stream;
    double d_timeout_s;
    uint64_t d_sent = 0, d_settled = 0, d_given_up = 0;
    double d_waiting_since_s = 0;
    bool d_silent = false;
};

} // namespace gr::dfrc

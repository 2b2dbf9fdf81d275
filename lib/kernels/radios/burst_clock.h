// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>
#include <cstdint>
#include <utility>

namespace gr::dfrc
{

//! Whole seconds and a fraction as a count of samples. A double alone is too coarse after 1970.
inline int64_t to_samples(uint64_t seconds, double fraction, double sample_rate)
{
    const double whole_rate = std::floor(sample_rate);
    return int64_t(seconds) * int64_t(whole_rate) +
           std::llround(seconds * (sample_rate - whole_rate) + fraction * sample_rate);
}

//! Undoes \ref to_samples.
inline std::pair<uint64_t, double> to_seconds(int64_t samples, double sample_rate)
{
    uint64_t seconds = samples / sample_rate;
    seconds -= seconds > 0 && to_samples(seconds, 0, sample_rate) > samples;
    const double whole_rate = std::floor(sample_rate);
    const double rest =
        (samples - int64_t(seconds) * int64_t(whole_rate)) - seconds * (sample_rate - whole_rate);
    return {seconds, rest / sample_rate};
}

//! Gives each frame its device time, a multiple of the frame length: back to back while that can
//! be met, and otherwise a lead from now.
class burst_clock
{
public:
    burst_clock(int frame_len, int64_t lead) : d_frame_len(frame_len), d_lead(lead) {}

    bool running() const { return d_now >= 0; }
    uint64_t restarts() const { return d_anchors > 0 ? d_anchors - 1 : 0; }

    //! The device has reached this time at least.
    void heard(int64_t time) { d_now = time; }

    //! The device found a burst late. Bursts queued before the last move are no news.
    void was_late() { d_late |= d_now >= d_anchor; }

    int64_t next()
    {
        if ((d_next < d_now || d_late) && d_next < d_now + d_lead) {
            d_anchor = d_next = (d_now + d_lead + d_frame_len - 1) / d_frame_len * d_frame_len;
            ++d_anchors;
        }
        d_late = false;
        return std::exchange(d_next, d_next + d_frame_len);
    }

private:
    const int d_frame_len;
    const int64_t d_lead;
    int64_t d_now = -1, d_next = -1, d_anchor = 0;
    uint64_t d_anchors = 0;
    bool d_late = false;
};

} // namespace gr::dfrc

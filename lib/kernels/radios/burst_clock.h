// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

namespace gr::dfrc
{

//! An instant as the nearest sample, and the part of a sample by which it follows that one.
struct sample_time {
    int64_t sample;
    double offset;
};

//! Whole seconds and a fraction as a count of samples. A double alone is too coarse after 1970.
inline sample_time to_samples(uint64_t seconds, double fraction, double sample_rate)
{
    const double whole_rate = std::floor(sample_rate);
    const double rest = seconds * (sample_rate - whole_rate) + fraction * sample_rate;
    return {int64_t(seconds) * int64_t(whole_rate) + std::llround(rest), rest - std::round(rest)};
}

//! Undoes \ref to_samples.
inline std::pair<uint64_t, double> to_seconds(int64_t samples, double sample_rate)
{
    uint64_t seconds = samples / sample_rate;
    seconds -= seconds > 0 && to_samples(seconds, 0, sample_rate).sample > samples;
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
    //! A move skips \p pause_frames at least.
    burst_clock(int frame_len, int64_t lead, int pause_frames)
        : d_frame_len(frame_len), d_lead(lead), d_pause(int64_t{pause_frames} * frame_len)
    {
    }

    bool running() const { return d_now >= 0; }
    int64_t now() const { return d_now; }
    uint64_t restarts() const { return d_anchors > 0 ? d_anchors - 1 : 0; }

    //! The device has reached this time at least.
    void heard(int64_t time) { d_now = time; }

    //! The device had no samples, or late ones, at this time. Before the last move that is no news.
    void failed(int64_t time)
    {
        if (time >= d_anchor)
            d_failed_at = std::max(d_failed_at, time);
    }

    //! The streams have stopped. The next frame waits to hear the time, and moves.
    void interrupt()
    {
        d_now = -1;
        d_failed_at = 0;
    }

    //! The device's time was set back to this, so nothing planned so far holds.
    void rewind(int64_t time)
    {
        d_now = d_anchor = d_failed_at = time;
        d_next = -1;
    }

    //! Whether the next frame cannot follow the last.
    bool must_move() const { return d_next < d_now || d_failed_at >= 0; }

    int64_t next()
    {
        if (must_move()) {
            const int64_t earliest =
                std::max(std::max(d_now, d_failed_at) + d_lead, d_next + d_pause);
            d_anchor = d_next = (earliest + d_frame_len - 1) / d_frame_len * d_frame_len;
            d_failed_at = -1;
            ++d_anchors;
        }
        return std::exchange(d_next, d_next + d_frame_len);
    }

private:
    const int d_frame_len;
    const int64_t d_lead, d_pause;
    int64_t d_now = -1, d_next = -1, d_anchor = 0, d_failed_at = -1;
    uint64_t d_anchors = 0;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// What the two blocks of a burst_timing share.
#pragma once

#include "kernels/radios/burst_clock.h"
#include "kernels/radios/symbol_equaliser.h"
#include <gnuradio/runtime_types.h>

#include <atomic>
#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>

namespace gr::dfrc
{

/// How frames are treated from some frame on. Each equaliser runs on one block's thread only.
struct burst_treatment {
    std::vector<cfloat> tx_weights;
    std::shared_ptr<symbol_equaliser> tx_equaliser = {}, rx_equaliser = {};
    int delay = 0;
    bool muted = false;
    std::vector<cfloat> test_frame = {}; ///< if any, it is sent in place of the input
};

/// A frame whose echo is still to come.
struct frame_in_flight {
    int64_t echo_time;
    int64_t gap; ///< samples of device time between the last frame of the input and this one
    std::shared_ptr<const burst_treatment> treatment;
    std::vector<cfloat> probe; ///< what was sent and then its echo; empty unless asked for
    std::vector<cfloat> head;  ///< [n_tx][head_len] as the device got it; empty unless equalised
};

struct burst_state {
    burst_state(int frame_len, int burst_len, int n_tx, int n_rx, double sample_rate, int64_t lead,
                int head_len)
        : frame_len(frame_len), burst_len(burst_len), head_len(head_len), n_tx(n_tx), n_rx(n_rx),
          sample_rate(sample_rate), max_in_flight(std::max<int64_t>(lead / frame_len, 16)),
          clock(frame_len, lead, continuous() ? 2 : 0), // to end the burst, and to stand still
          treatment(
              std::make_shared<burst_treatment>(burst_treatment{std::vector<cfloat>(n_tx, 1)}))
    {
    }

    bool continuous() const { return burst_len == frame_len; }

    /// Each block calls this in start(), and the first to come does the work. A pause empties the
    /// buffers, so the frames that were in flight have nothing left to be the echo of.
    void resume()
    {
        const std::lock_guard lock(mutex);
        if (!std::exchange(stopped, false))
            return;
        clock.interrupt();
        closed = finished = false;
        in_flight.clear();
    }

    const int frame_len, burst_len, head_len, n_tx, n_rx;
    const double sample_rate;
    const size_t max_in_flight; // a device can buffer far more, which would only age the CSI
    std::mutex mutex;
    std::condition_variable heard;
    burst_clock clock;
    std::deque<frame_in_flight> in_flight;
    std::shared_ptr<const burst_treatment> treatment;
    std::vector<cfloat> tx_trims, rx_trims;
    int probes_wanted = 0;
    bool time_wanted = false; ///< the source is to be asked for a new `rx_time`
    /// Whether each block last stopped for want of input, and not for want of room.
    std::atomic<bool> awaits_frames = false, awaits_samples = true;
    bool stopped = false, closed = false, finished = false;
    uint64_t sent = 0, received = 0, overflows = 0, lost_samples = 0;
    uint64_t samples = 0, frames_timed = 0, time_jumps = 0;
    uint64_t first_sample = 0; ///< device time of the input's first frame
    uint64_t underflows = 0, late_bursts = 0, sequence_errors = 0;
};

gr::block_sptr make_burst_tagger(std::shared_ptr<burst_state> state);
gr::block_sptr make_echo_aligner(std::shared_ptr<burst_state> state);

} // namespace gr::dfrc

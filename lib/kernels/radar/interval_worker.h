// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interval.h"

#include <condition_variable>
#include <deque>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>

namespace gr::dfrc::radar
{

/// A pool of intervals, and the thread that works on the full ones, in order.
class DFRC_API interval_worker
{
public:
    using pointer = std::shared_ptr<interval>;

    /// `work` must not throw. It may keep an interval.
    interval_worker(const frame_shape& shape, int n_frames, std::function<void(interval&)> work);
    ~interval_worker() { drain(); }

    /// Returns an interval to fill, which goes back to the pool when nobody holds it.
    pointer acquire();

    /// Hands over a full interval. If too many wait their turn, waits too, or with `may_drop`
    /// discards this one and returns false.
    bool submit(pointer full, bool may_drop);

    /// Returns once the work on every submitted interval is done, and ends the thread.
    void drain();

    /// Drains, and frees the pool.
    void reset();

private:
    struct pool {
        std::mutex mutex;
        std::vector<std::unique_ptr<interval>> free;
    };

    void run();

    const frame_shape d_shape;
    const int d_n_frames;
    const size_t d_most_waiting;
    const std::function<void(interval&)> d_work;
    std::shared_ptr<pool> d_pool = std::make_shared<pool>();
    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::deque<pointer> d_waiting;
    bool d_closing = false;
    std::thread d_thread;
};

} // namespace gr::dfrc::radar

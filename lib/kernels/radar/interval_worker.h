// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interval.h"

#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>

namespace gr::dfrc::radar
{

/// A bounded pool of intervals, and the thread that works on the full ones, in order.
class DFRC_API interval_worker
{
public:
    using pointer = std::unique_ptr<interval>;

    /// `make` is called at most `capacity` times, as intervals are needed. `work` must not throw.
    interval_worker(int capacity, std::function<pointer()> make,
                    std::function<void(interval&)> work);
    ~interval_worker() { drain(); }

    /// Returns an interval to fill. If all are out, waits for the thread to finish with one.
    pointer acquire();

    /// Hands over a full interval. If another is still waiting its turn, waits too, or with
    /// `may_drop` discards this one and returns false.
    bool submit(pointer full, bool may_drop);

    /// Returns once the work on every submitted interval is done, and ends the thread.
    void drain();

    /// Drains, and frees the pool. Intervals that are out must be discarded; new ones are blank.
    void reset();

private:
    void run();

    const int d_capacity;
    int d_made = 0;
    const std::function<pointer()> d_make;
    const std::function<void(interval&)> d_work;
    std::mutex d_mutex;
    std::condition_variable d_changed;
    std::vector<pointer> d_free;
    pointer d_waiting;
    bool d_closing = false;
    std::thread d_thread;
};

} // namespace gr::dfrc::radar

// SPDX-License-Identifier: GPL-3.0-or-later
#include "interval_worker.h"

namespace gr::dfrc::radar
{

interval_worker::interval_worker(const frame_shape& shape, int n_frames,
                                 std::function<void(interval&)> work)
    : d_shape(shape), d_n_frames(n_frames), d_work(std::move(work))
{
}

interval_worker::pointer interval_worker::acquire()
{
    std::unique_ptr<interval> empty;
    if (const std::lock_guard lock(d_pool->mutex); !d_pool->free.empty()) {
        empty = std::move(d_pool->free.back());
        d_pool->free.pop_back();
    }
    const auto give_back = [home = std::weak_ptr(d_pool)](interval* used) {
        std::unique_ptr<interval> owned(used);
        if (const auto pool = home.lock()) {
            const std::lock_guard lock(pool->mutex);
            pool->free.push_back(std::move(owned));
        }
    };
    return {empty ? empty.release() : new interval(d_shape, d_n_frames), give_back};
}

bool interval_worker::submit(pointer full, bool may_drop)
{
    if (!d_thread.joinable())
        d_thread = std::thread([this] { run(); });
    std::unique_lock lock(d_mutex);
    if (d_waiting && may_drop)
        return false;
    d_changed.wait(lock, [this] { return !d_waiting; });
    d_waiting = std::move(full);
    d_changed.notify_all();
    return true;
}

void interval_worker::drain()
{
    if (!d_thread.joinable())
        return;
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_changed.notify_all();
    d_thread.join();
    d_closing = false;
}

void interval_worker::reset()
{
    drain();
    d_pool = std::make_shared<pool>();
}

void interval_worker::run()
{
    std::unique_lock lock(d_mutex);
    for (;;) {
        d_changed.wait(lock, [this] { return d_waiting || d_closing; });
        if (!d_waiting)
            return;
        pointer full = std::move(d_waiting);
        d_changed.notify_all();
        lock.unlock();
        d_work(*full);
        full.reset();
        lock.lock();
    }
}

} // namespace gr::dfrc::radar

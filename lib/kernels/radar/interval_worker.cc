// SPDX-License-Identifier: GPL-3.0-or-later
#include "interval_worker.h"

namespace gr::dfrc::radar
{

interval_worker::interval_worker(int capacity, std::function<pointer()> make,
                                 std::function<void(interval&)> work)
    : d_capacity(capacity), d_make(std::move(make)), d_work(std::move(work))
{
}

interval_worker::pointer interval_worker::acquire()
{
    std::unique_lock lock(d_mutex);
    if (d_free.empty() && d_made < d_capacity) {
        ++d_made;
        lock.unlock();
        return d_make();
    }
    d_changed.wait(lock, [this] { return !d_free.empty(); });
    pointer empty = std::move(d_free.back());
    d_free.pop_back();
    return empty;
}

bool interval_worker::submit(pointer full, bool may_drop)
{
    if (!d_thread.joinable())
        d_thread = std::thread([this] { run(); });
    std::unique_lock lock(d_mutex);
    if (d_waiting && may_drop) {
        d_free.push_back(std::move(full));
        return false;
    }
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
    d_free.clear();
    d_made = 0;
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
        lock.lock();
        d_free.push_back(std::move(full));
        d_changed.notify_all();
    }
}

} // namespace gr::dfrc::radar

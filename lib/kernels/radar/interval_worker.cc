// SPDX-License-Identifier: GPL-3.0-or-later
#include "interval_worker.h"

namespace gr::dfrc::radar
{

namespace
{

/// A search takes as long as several intervals, and the streams should not feel it. SKIM_NOTICE in
/// radar/processor.py must be two more than `most`.
size_t most_waiting(const frame_shape& shape, int n_frames)
{
    constexpr size_t most = 3, spare_bytes = 32 << 20;
    const size_t bytes = sizeof(float) * n_frames * shape.n_parts() * shape.n_rows() * shape.width;
    return std::clamp<size_t>(spare_bytes / bytes, 1, most);
}

} // namespace

interval_worker::interval_worker(const frame_shape& shape, int n_frames,
                                 std::function<void(interval&)> work)
    : d_shape(shape), d_n_frames(n_frames), d_most_waiting(most_waiting(shape, n_frames)),
      d_work(std::move(work))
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
    const auto has_room = [this] { return d_waiting.size() < d_most_waiting; };
    if (!has_room() && may_drop)
        return false;
    d_changed.wait(lock, has_room);
    d_waiting.push_back(std::move(full));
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
        d_changed.wait(lock, [this] { return !d_waiting.empty() || d_closing; });
        if (d_waiting.empty())
            return;
        pointer full = std::move(d_waiting.front());
        d_waiting.pop_front();
        d_changed.notify_all();
        lock.unlock();
        d_work(*full);
        full.reset();
        lock.lock();
    }
}

} // namespace gr::dfrc::radar

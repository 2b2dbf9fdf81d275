// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoder_pool.h"

#include "constellation.h"

namespace gr::dfrc
{
namespace
{

/// Waking a thread costs about as much as decoding a block, so a few are not worth it.
constexpr size_t backlog_for_helpers = 8;

} // namespace

decoder_pool::~decoder_pool()
{
    {
        const std::lock_guard lock(d_mutex);
        d_closing = true;
    }
    d_work.notify_all();
    for (std::thread& helper : d_helpers)
        helper.join();
}

void decoder_pool::add(std::vector<decoding>& jobs)
{
    const std::lock_guard lock(d_mutex);
    for (decoding& job : jobs)
        d_waiting.push_back(&job);
    if (d_waiting.size() < backlog_for_helpers)
        return;
    while (d_helpers.size() < d_n_helpers)
        d_helpers.emplace_back([this] { help(); });
    d_work.notify_all();
}

void decoder_pool::run_next(std::unique_lock<std::mutex>& lock, codec_set& codecs)
{
    decoding& job = *d_waiting.front();
    d_waiting.pop_front();
    d_n_running++;
    lock.unlock();
    job.information = information(job.soft, job.config.n_bits);
    soft_buffer* earlier = job.combines ? &job.earlier : nullptr;
    if (const uint8_t* data = codecs[job.code].decode(job.config, job.soft, job.key, earlier))
        job.data.assign(data, data + job.config.n_bytes);
    lock.lock();
    if (--d_n_running == 0)
        d_done.notify_one();
}

void decoder_pool::help()
{
    codec_set codecs;
    std::unique_lock lock(d_mutex);
    while (d_work.wait(lock, [&] { return d_closing || !d_waiting.empty(); }), !d_closing)
        run_next(lock, codecs);
}

void decoder_pool::finish()
{
    std::unique_lock lock(d_mutex);
    while (!d_waiting.empty())
        run_next(lock, d_codecs);
    d_done.wait(lock, [&] { return d_n_running == 0; });
}

} // namespace gr::dfrc

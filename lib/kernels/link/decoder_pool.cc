// SPDX-License-Identifier: GPL-3.0-or-later
#include "decoder_pool.h"

#include "constellation.h"

#include <cmath>

namespace gr::dfrc
{
namespace
{

/// Waking a thread costs about as much as decoding a block, so a few are not worth it.
constexpr size_t backlog_for_helpers = 8;

/// The peak of a retry's noise, over the mean root of the soft bits, which the channel's own noise
/// grows with. The attempts go round these.
constexpr float dithers[] = {0.5f, 1.0f, 1.5f, 2.0f};

/// Noise helps Viterbi's decoder to another path. LDPC's gains more by going on for longer.
constexpr int ldpc_effort = 32;

const uint8_t* retry(codec& code, const decoding& job, int n_retries)
{
    float mean_root = 0;
    for (int i = 0; i < job.config.n_bits; i++)
        mean_root += std::sqrt(std::abs(job.soft[i])) / job.config.n_bits;
    codec_config config = job.config;
    config.effort = job.code == code_family::ldpc ? ldpc_effort : 1;

    std::vector<int8_t> noise(config.n_bits); // none at first
    bit_sequence random(job.key);
    for (int attempt = 0; attempt * config.effort < n_retries; attempt++) {
        soft_buffer sums = job.earlier;
        if (const uint8_t* data = code.decode(config, noise.data(), job.key, &sums))
            return data;
        const float step = mean_root * dithers[attempt % std::size(dithers)] / 128;
        for (int8_t& value : noise)
            value = std::lround(step * static_cast<int8_t>(random.next()));
    }
    return nullptr;
}

void decode(codec& code, decoding& job, int n_retries)
{
    const bool is_first = job.earlier.empty();
    job.information = information(job.soft, job.config.n_bits);
    const uint8_t* data = code.decode(job.config, job.soft, job.key,
                                      job.combines || n_retries ? &job.earlier : nullptr);
    const bool is_hopeless = is_first && job.information < 8 * job.config.n_bytes;
    if (!data && n_retries && !is_hopeless)
        data = retry(code, job, n_retries);
    if (data)
        job.data.assign(data, data + job.config.n_bytes);
}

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
    try {
        decode(codecs[job.code], job, d_n_retries);
    } catch (const std::exception&) { // on a helper thread it would end the process
        job.threw = true;
    }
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

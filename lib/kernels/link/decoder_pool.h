// SPDX-License-Identifier: GPL-3.0-or-later
// Decodes code blocks on the caller's thread and, when that falls behind, on helper threads.
#pragma once

#include "frame_plan.h"

#include <condition_variable>
#include <deque>
#include <mutex>
#include <thread>

namespace gr::dfrc
{

/// One transmission of one block.
struct decoding {
    int block; ///< its place in the frame that first had it
    code_family code;
    codec_config config;
    uint64_t key;
    const int8_t* soft;
    bool combines;       ///< whether a failure is to leave its soft bits in `earlier`
    soft_buffer earlier; ///< as for codec::decode

    std::vector<uint8_t> data = {}; ///< the result; empty if the CRC failed
    float information = 0;          ///< in these soft bits
    bool threw = false;             ///< the decoder did, which counts as a failed CRC
};

class DFRC_API decoder_pool
{
public:
    /// `n_threads` counts the caller's. The others start when they are first needed.
    ///
    /// A block that fails gets the work of up to `n_retries` more attempts, with a little noise on
    /// its soft bits. The decoder then takes other turns, and the CRC tells when it has taken the
    /// right one.
    explicit decoder_pool(int n_threads, int n_retries = 0)
        : d_n_helpers(n_threads - 1), d_n_retries(n_retries)
    {
    }
    ~decoder_pool();

    /// Queues the jobs, which must stay where they are until finish() has returned.
    void add(std::vector<decoding>& jobs);

    /// Works until every job is done.
    void finish();

private:
    void help();
    void run_next(std::unique_lock<std::mutex>& lock, codec_set& codecs);

    const size_t d_n_helpers;
    const int d_n_retries;
    codec_set d_codecs;
    std::mutex d_mutex;
    std::condition_variable d_work, d_done;
    std::deque<decoding*> d_waiting;
    int d_n_running = 0;
    bool d_closing = false;
    std::vector<std::thread> d_helpers;
};

} // namespace gr::dfrc

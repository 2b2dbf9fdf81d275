// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/dfrc/api.h>
#include <gnuradio/dfrc/stats.h>

namespace gr::dfrc
{

/*!
 * \brief Sends a user's stream as one endless burst, a fixed lead after the samples that it
 * answers.
 *
 * The input has the source's `rx_time` tags. The first output has `tx_time` and the length tag of
 * burst_timing, and the others have zeros. After a fault that `async_msgs` tells of, or a jump of
 * the time, it drops samples and begins a new burst.
 */
class DFRC_API uplink_timing : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<uplink_timing>;
    static sptr make(int n_channels, int frame_len, double sample_rate, int64_t lead);

    virtual block_stats stats() const = 0;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/dfrc/frame_layout.h>
#include <gnuradio/dfrc/stats.h>
#include <gnuradio/sync_block.h>

namespace gr::dfrc
{

/*!
 * \brief Applies a precoder to each subcarrier: x[k] = F[k] s[k].
 *
 * Inputs: one per layer; outputs: one per antenna. Items are vectors of fft_len bins, and item 0
 * starts a frame. A precoder comes as a tag `precoder` on input 0 or in a message on `design`, and
 * takes effect when a frame starts. Other tags pass from input 0 to output 0.
 */
class DFRC_API precoder : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<precoder>;

    /// A `fixed` precoder, [subcarrier][tx][layer], is never replaced. Empty for none.
    static sptr make(const frame_layout& layout, const std::vector<gr_complex>& fixed = {});

    virtual block_stats stats() const = 0;
};

} // namespace gr::dfrc

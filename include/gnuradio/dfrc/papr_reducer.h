// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/dfrc/frame_layout.h>
#include <gnuradio/dfrc/papr_totals.h>
#include <gnuradio/sync_block.h>

namespace gr::dfrc
{

/*!
 * \brief Lowers each antenna's peaks by clipping and filtering, between precoder and modulator.
 *
 * One input and one output per antenna. Items are vectors of fft_len bins, and item 0 starts a
 * frame. Each port's tags are passed on.
 */
class DFRC_API papr_reducer : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<papr_reducer>;
    static sptr make(const frame_layout& layout, float papr_db);

    virtual void set_papr_db(float papr_db) = 0;
    virtual papr_totals totals() = 0;
};

} // namespace gr::dfrc

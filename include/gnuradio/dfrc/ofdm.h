// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/dfrc/frame_layout.h>
#include <gnuradio/dfrc/stats.h>
#include <gnuradio/sync_decimator.h>
#include <gnuradio/sync_interpolator.h>

namespace gr::dfrc
{

/*!
 * \brief Inverse DFT and cyclic prefix for every transmit antenna.
 *
 * Each input's vectors of fft_len bins, DC in the middle, become samples on the same output, with
 * their tags. No sample's magnitude exceeds `peak_limit`, which may be infinite.
 */
class DFRC_API ofdm_modulator : virtual public gr::sync_interpolator
{
public:
    using sptr = std::shared_ptr<ofdm_modulator>;

    static sptr make(const frame_layout& layout, float peak_limit);

    virtual block_stats stats() const = 0;
};

/*!
 * \brief Undoes ofdm_modulator on `n_antennas` streams whose sample 0 starts a prefix.
 */
class DFRC_API ofdm_demodulator : virtual public gr::sync_decimator
{
public:
    using sptr = std::shared_ptr<ofdm_demodulator>;

    static sptr make(const frame_layout& layout, int n_antennas);
};

} // namespace gr::dfrc

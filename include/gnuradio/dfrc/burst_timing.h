// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/dfrc/api.h>

#include <map>
#include <string>

namespace gr::dfrc
{

/*!
 * \brief Sends each frame as a timed burst, and cuts its echo out of a timestamped stream.
 *
 * Time is the device's, counted in samples. The tagger learns it from the aligner, which reads
 * `rx_time` tags, and moves its bursts later whenever they would be, or were, late. Sample i out
 * of the aligner is simultaneous with sample i into the tagger, and what was lost is zeros.
 */
class DFRC_API burst_timing
{
public:
    using sptr = std::shared_ptr<burst_timing>;
    static constexpr const char* length_tag = "burst_len";

    /*!
     * \param frame_len samples in a frame
     * \param burst_len how many of them are sent; the rest is the device's pause between bursts
     * \param n_tx, n_rx channels of the tagger and of the aligner
     * \param sample_rate of the device
     * \param lead samples by which the bursts run ahead of the newest one received
     */
    static sptr make(int frame_len, int burst_len, int n_tx, int n_rx, double sample_rate,
                     int64_t lead);
    virtual ~burst_timing() = default;

    //! Frames in; bursts out, with `tx_time` and \ref length_tag. Counts what `async_msgs` tells.
    virtual gr::block_sptr tagger() const = 0;
    //! The device's samples in; the echo out, and on `probe` what \ref request_probes asked for.
    virtual gr::block_sptr aligner() const = 0;

    //! Sets a factor for each transmit channel, and the samples by which the echo is taken later.
    virtual void set_correction(const std::vector<gr_complex>& tx_weights, int delay) = 0;
    //! Asks for the next \p count unbroken frames as PDUs of [n_tx sent, n_rx echo][frame_len].
    //! The echo of every frame sent from now until the next \ref set_correction is zeros.
    virtual void request_probes(int count) = 0;
    virtual std::map<std::string, uint64_t> stats() const = 0;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/dfrc/api.h>

#include <map>
#include <string>

namespace gr::dfrc
{

/*!
 * \brief Sends frames at known device times, and cuts their echo out of a timestamped stream.
 *
 * Time is the device's, counted in samples. The tagger learns it from the aligner, which reads
 * `rx_time` tags, and moves its frames later whenever they would be, or were, late. Sample i out
 * of the aligner is simultaneous with sample i into the tagger, and a frame that lost samples is
 * zeros. Where device time jumps between two frames, the echo has the tag `gap_s`, in seconds.
 */
class DFRC_API burst_timing
{
public:
    using sptr = std::shared_ptr<burst_timing>;
    static constexpr const char* length_tag = "burst_len";

    /*!
     * \param frame_len samples in a frame
     * \param burst_len how many of them are sent; the rest is the device's pause between bursts.
     *        With `frame_len` the frames form one burst, which ends only to recover from a fault.
     * \param n_tx, n_rx channels of the tagger and of the aligner
     * \param sample_rate of the device
     * \param lead samples by which the bursts run ahead of the newest one received
     * \param head_len samples at each frame's start that the aligner sums for `heads`
     */
    static sptr make(int frame_len, int burst_len, int n_tx, int n_rx, double sample_rate,
                     int64_t lead, int head_len = 0);
    virtual ~burst_timing() = default;

    //! Frames in; bursts out, with `tx_time` and \ref length_tag. Counts what `async_msgs` tells.
    virtual gr::block_sptr tagger() const = 0;
    /*!
     * The device's samples in, and the echo out. Its message outputs are
     * - `probe`: what \ref request_probes asked for;
     * - `command`: for gr-uhd's source. After a fault it asks for a new `rx_time`;
     * - `levels`: each channel's `power` and `clipped` share over 32 frames' time from `sample` on,
     *   and an `excerpt` of the samples;
     * - `heads`: with equalisers, the sum of 32 frames' [n_tx sent, n_rx echo][head_len] at the
     *   device, with the `delay` in samples by which the echo was taken later.
     */
    virtual gr::block_sptr aligner() const = 0;

    //! Sets a factor for each transmit channel, and the samples by which the echo is taken later.
    virtual void set_correction(const std::vector<gr_complex>& tx_weights, int delay) = 0;
    //! In place of \ref set_correction, sets a matrix for each subcarrier of frames that are OFDM
    //! symbols. The weights are [output][input][bin in the DFT's order]. The echo's equaliser also
    //! undoes the part of a sample by which `rx_time` lies off the transmitter's sample grid.
    virtual void set_equalisers(int fft_len, int cp_len, const std::vector<gr_complex>& tx_weights,
                                const std::vector<gr_complex>& rx_weights, int delay) = 0;
    //! With equalisers, glides to these factors for each channel, on the device's side of them.
    virtual void set_trims(const std::vector<gr_complex>& tx,
                           const std::vector<gr_complex>& rx) = 0;
    //! Asks for the next \p count unbroken frames as PDUs of [n_tx sent, n_rx echo][frame_len],
    //! with their `time` in samples and the receiver's `offset` from it. Until the next correction
    //! is set, the echo of every frame is zeros; or, given a \p test_frame of [n_tx][frame_len],
    //! that is sent over and over without any correction, while the input waits.
    virtual void request_probes(int count, const std::vector<gr_complex>& test_frame = {}) = 0;
    virtual std::map<std::string, uint64_t> stats() const = 0;
};

} // namespace gr::dfrc

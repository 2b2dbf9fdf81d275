// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/dfrc/api.h>

#include <map>
#include <string>

namespace gr::dfrc
{

/*!
 * \brief One end of a two-way link that carries whole frames of all antennas as bytes.
 *
 * The leading end numbers its frames, and the other end answers each with a frame of the same
 * number: the echo, or no channels at all as an acknowledgement. The leader stays at most
 * \ref window frames ahead, and its unpacker puts out one frame for each one packed, zeros
 * if the answer was lost. A leader that expects only acknowledgements stops waiting for a
 * silent peer.
 *
 * Frames that are on their way when the flowgraph pauses are lost.
 */
class DFRC_API frame_link
{
public:
    using sptr = std::shared_ptr<frame_link>;
    static constexpr int window = 8;

    /*!
     * \param frame_len samples in a frame
     * \param n_out, n_in channels that this end sends and receives; either may be 0
     * \param leads whether this is the leading end
     * \param timeout_s silence after which the leader gives up its unanswered frames
     * \param expendable the leader stops waiting for a silent peer although it expects samples
     */
    static sptr make(int frame_len, int n_out, int n_in, bool leads, double timeout_s,
                     bool expendable = false);
    virtual ~frame_link() = default;

    //! n_out complex streams in, bytes out.
    virtual gr::block_sptr packer() const = 0;
    //! Bytes in, n_in complex streams out. It ends once a finite stream is all answered.
    virtual gr::block_sptr unpacker() const = 0;
    //! Frames sent, received, lost, late and foreign, and whether the link has finished.
    virtual std::map<std::string, uint64_t> stats() const = 0;
};

} // namespace gr::dfrc

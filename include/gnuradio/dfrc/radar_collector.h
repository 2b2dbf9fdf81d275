// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/dfrc/frame_layout.h>

#include <functional>
#include <set>

namespace gr::dfrc
{
namespace radar
{
struct interval;
}

/*!
 * \brief Gathers sent and echoed samples into intervals, and has each analysed on another thread.
 *
 * Stream inputs: n_tx sent, then n_radar_rx echo. Either may run ahead of the other. Where frames
 * start is checked all the time, and found again after samples were dropped.
 *
 * Tags read: `gap_s` on the first echo, the seconds that a radio left out before that sample; and
 * after a restart, `frame` on the first sample sent, the number of its frame.
 *
 * Message outputs: `monitor`, `tracks` and `maps`, which carry what the analysis returns. When the
 * streams end, the whole frames of the last interval are analysed too.
 */
class DFRC_API radar_collector : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<radar_collector>;
    using messages = std::vector<std::pair<std::string, pmt::pmt_t>>; ///< port and message

    /// Gets an interval, and the ports that have a listener. It is called
    /// without an interval each time the flowgraph starts.
    using analysis = std::function<messages(radar::interval*, const std::set<std::string>&)>;

    /// \param max_intervals by how many one array's streams may lead the other's, at least 2
    /// \param drop_when_busy skip an interval rather than hold the streams up for the analysis
    static sptr make(const frame_layout& layout, int n_radar_rx, int cpi_frames, int max_intervals,
                     bool drop_when_busy, analysis analyse);

    virtual int64_t frames_collected() const = 0;
    virtual int64_t intervals_dropped() const = 0;

    /// How often the streams were found to have slipped.
    virtual int64_t realignments() const { return 0; }
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "frame_reader.h"
#include "interval.h"

namespace gr::dfrc::radar
{

enum class side { sent, echo };

/*!
 * \brief Turns the sent and the echoed sample streams into the statistics of their frames.
 *
 * Either side may run ahead of the other. The first sample of each is taken to start a frame, and
 * sample i of the echo to be simultaneous with sample i of what was sent. Both are checked: where
 * samples turn out to be missing, their place is left empty, so that the count of frames holds.
 */
class DFRC_API reducer
{
public:
    /// \param max_lead frames by which one side may be ahead
    reducer(const frame_layout& layout, int n_radar_rx, int max_lead);

    /// Reads up to `count` samples of each port of a side, and returns how many. With `skim`,
    /// their frame will only serve an interval that is skimmed.
    int read(side which, const cfloat* const* ports, int offset, int count, bool skim = false);

    /// Until a sent frame has been seen in its place, the echo may not pass what was sent: only
    /// that can tell where its frames start.
    bool has_room(side which) const
    {
        return reader(which).queued() < d_max_lead &&
               (which == side::sent || d_start_is_known || d_echo_read < d_sent_read);
    }

    /// The whole frames of a side that wait to be reduced.
    int queued(side which) const { return reader(which).queued(); }

    /// Whether a side has been read at least as far as the other.
    bool leads(side which) const;

    /// Notes that the radio left out some time before the echo's next sample.
    void note_gap(double seconds) { d_echo.note_break(seconds); }

    /// Whether both sides have a whole frame.
    bool has_frame() const { return d_sent.queued() && d_echo.queued(); }

    /// Moves that frame into an interval that has room for it.
    void reduce_frame(interval& out);

    /// Discards that frame.
    void drop_frame();

    /// Forgets the frames in hand: the next samples start one.
    void restart();

    int64_t realignments() const { return d_realignments; }

    const frame_shape shape;

private:
    const frame_reader& reader(side which) const { return which == side::sent ? d_sent : d_echo; }
    void add_parts(const frame_cells& x, const frame_cells* y, interval& out);
    void add_sounding(const frame_cells& x, const frame_cells& y, interval& out);
    int check_pairing(const frame_cells* x, const frame_cells* y);
    void on_echo_slip(int slip);
    int strongest_delay() const;

    const int d_fft_len, d_frame_len, d_probe_symbol, d_max_lead;
    const std::vector<int> d_subcarriers;
    frame_reader d_sent, d_echo;
    pairing_watch d_pairing;
    rows<float> d_channel; ///< [rx × tx][re, im][subcarrier] of the last frame that was heard
    rows<float> d_unused_lag;
    int64_t d_sent_read = 0, d_echo_read = 0, d_realignments = 0;
    /// Slips of the sent streams, which an echo too weak to check is taken to share once it gets
    /// there: where, and by how much.
    std::deque<std::pair<int64_t, int>> d_shared_slips;
    int d_doubted_frames = 0; ///< for this many more, a shift of the echo is no change of scene
    double d_skipped_s = 0;
    bool d_start_is_known = false;
};

} // namespace gr::dfrc::radar

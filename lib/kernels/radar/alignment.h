// SPDX-License-Identifier: GPL-3.0-or-later
// Checks that streams are where the radar takes them to be, and finds them again when samples
// were dropped.
#pragma once

#include "products.h"
#include <gnuradio/dfrc/frame_layout.h>

#include <deque>
#include <optional>
#include <utility>

namespace gr::dfrc::radar
{

/*!
 * \brief Watches where the frames of one array's streams start.
 *
 * Every frame repeats the sounding, so a stretch of it is compared with a reference: for what was
 * sent, the known samples; for the echo, those of the frame before. Once they differ, a frame's
 * worth of samples is searched for the reference.
 */
class frame_watch
{
public:
    frame_watch(const frame_layout& layout, int n_ports, bool is_echo);

    /// Takes samples [offset, offset + count) of each port, from `position` in a frame to no
    /// further than its end.
    void observe(const cfloat* const* ports, int offset, int count, int position);

    /// Samples that a search still needs, which no call of `observe` may pass; 0 without a search.
    int wanted() const { return d_searching ? d_record.length() - d_recorded : 0; }

    /// Whether the frame that has just ended was in its place. If not, a search may start.
    bool judge();

    /// Once a search has ended: by how many samples, less than a frame, the frames now come early.
    std::optional<int> take_slip() { return std::exchange(d_slip, std::nullopt); }

    /// Whether the reference is clear enough to show a slip.
    bool is_locked() const;

    /// Takes what comes next for the new reference of an echo.
    void unlock() { d_coherence = 0; }

    void cancel_search() { d_searching = false; }

private:
    void search();

    const bool d_is_echo;
    const int d_frame_len, d_n_ports, d_start, d_length;
    rows<cfloat> d_reference, d_stretch; ///< [port][sample]
    rows<cfloat> d_record{0, 0};         ///< [port][sample] from the start of a frame, for a search
    double d_coherence;                  ///< the usual one, between a stretch and the reference
    bool d_searching = false;
    int d_recorded = 0, d_rest = 0;
    std::optional<int> d_slip;
};

/*!
 * \brief Watches that each frame of the echo is paired with the frame that caused it.
 *
 * The sounding cannot show a slip by whole frames, but the data can. One payload symbol of the
 * echo, taken back through the channel, is compared with that symbol of the frames sent nearby.
 */
class pairing_watch
{
public:
    /// Slips of up to `reach` frames are found.
    pairing_watch(int n_tx, int width, int reach);

    /// Takes a frame's x and Hᴴ y, each [tx][re, im][subcarrier], or empty ones if it was lost.
    /// Returns how many frames the echo has lost, or minus those that the sent streams have.
    int observe(std::vector<float> sent, std::vector<float> returned);

private:
    double likeness(const std::vector<float>& sent, const std::vector<float>& returned) const;

    const int d_n_tx, d_width, d_reach;
    std::deque<std::vector<float>> d_sent, d_returned; ///< newest first
    std::vector<double> d_evidence;                    ///< [reach + slip]
};

} // namespace gr::dfrc::radar

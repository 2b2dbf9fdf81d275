// SPDX-License-Identifier: GPL-3.0-or-later
// All that is kept of one coherent processing interval.
#pragma once

#include "products.h"
#include <gnuradio/dfrc/frame_layout.h>

namespace gr::dfrc::radar
{

/// A run of symbols within a frame, short enough that a target's phase turns little over it.
struct frame_part {
    int first, count;
    bool is_payload;

    double middle() const { return first + (count - 1) / 2.0; }
};

/// The sizes of a frame's statistics.
struct DFRC_API frame_shape {
    frame_shape(const frame_layout& layout, int n_radar_rx);

    int n_parts() const { return static_cast<int>(parts.size()); }
    int n_pairs() const { return n_rx * n_tx; }
    int n_moments() const { return (n_rx + n_tx) * n_tx; }

    int n_tx, n_rx, n_subcarriers;
    int width; ///< of a row of subcarriers, padded with zeros
    int n_symbols, sounding_start, n_sounding;
    std::vector<frame_part> parts;
};

/*!
 * \brief The statistics of some frames, where x is what was sent and y its echo.
 *
 * The sounding, which lights every direction, is kept whole. Of the rest, the sums of y xᴴ and
 * x xᴴ over each part of a frame hold all that a maximum-likelihood estimate needs.
 */
struct DFRC_API interval {
    interval(const frame_shape& sizes, int frames);

    /// Starts again, without any frame.
    void clear(int64_t first);

    /// Leaves out the frames that a radio did not really send, and all but the longest run of
    /// frames without a break in time. Call it once the interval is full.
    void select_frames();

    bool is_heard(int frame, int part) const
    {
        return frames[frame].used && heard[frame * shape.n_parts() + part];
    }
    int frames_used() const;
    int symbols_used() const;

    struct frame_state {
        bool used = false;        ///< its sounding was sent and heard
        bool after_break = false; ///< an unknown time passed since the frame before
        float energy = 0;         ///< of its sounding's echo
        double skipped_s = 0;     ///< time that the radio left out, from the run's start to here
    };

    const frame_shape shape;
    int64_t first_frame = 0;
    double skipped_s = 0; ///< that of the frames used
    std::vector<frame_state> frames;
    std::vector<char> heard;    ///< [frame][part]
    rows<cfloat> sounding;      ///< [frame], of y [symbol][rx][subcarrier]
    rows<cfloat> sounding_sent; ///< [symbol × tx][subcarrier], which every frame repeats
    rows<cfloat> moments;       ///< [frame × part], of Σ [y; x] xᴴ [rx + tx][tx][subcarrier]
    rows<cfloat> totals;        ///< [frame], the same over its parts that were heard
    rows<cfloat> lag;     ///< [frame], of Σ n x xᴴ, with n counted from the middle of each part
    rows<cfloat> payload; ///< [tx × tx][subcarrier] Σ x xᴴ over the payload, heard or not
    int payload_symbols = 0;
    bool anything_sent = false;
};

} // namespace gr::dfrc::radar

// SPDX-License-Identifier: GPL-3.0-or-later
// All that is kept of one coherent processing interval.
#pragma once

#include "products.h"
#include <gnuradio/dfrc/frame_layout.h>

#include <memory>
#include <optional>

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

    /// The moments are stored as rows of floats: `cross_moments` of y and x, then `own_moments`.
    int n_cross_rows() const { return 2 * n_pairs(); }
    int n_own_rows() const { return n_tx * n_tx; }
    int n_rows() const { return n_cross_rows() + n_own_rows(); }

    /// Calls use(row, moment, factor) for each stored row that, times a factor, adds to a moment of
    /// [rx + tx][tx].
    template <class Use>
    void for_each_term(Use use) const
    {
        for (int pair = 0; pair < n_pairs(); pair++) {
            use(2 * pair, pair, cfloat(1));
            use(2 * pair + 1, pair, cfloat(0, 1));
        }
        for (int i = 0; i < n_tx; i++)
            for (int j = 0; j < n_tx; j++) {
                const int high = std::max(i, j), low = std::min(i, j);
                const int moment = n_pairs() + i * n_tx + j;
                use(n_cross_rows() + high * n_tx + low, moment, cfloat(1));
                if (i != j)
                    use(n_cross_rows() + low * n_tx + high, moment, cfloat(0, i > j ? 1 : -1));
            }
    }

    /// Whether a frame that is only skimmed still needs this symbol: the sounding, and enough of
    /// the payload to show the beam.
    bool is_kept_in_skim(int symbol) const
    {
        const frame_part& sample = parts[first_payload_part];
        return (sounding_start <= symbol && symbol < sounding_start + n_sounding) ||
               (sample.first <= symbol && symbol < sample.first + sample.count);
    }

    int n_tx, n_rx, n_subcarriers;
    int width; ///< of a row of subcarriers, padded with zeros
    int n_symbols, sounding_start, n_sounding;
    std::vector<frame_part> parts;
    int first_payload_part;
};

/*!
 * \brief The statistics of some frames, where x is what was sent and y its echo.
 *
 * The sounding, which lights every direction, is kept whole. Of the rest, the sums of y xᴴ and
 * x xᴴ over each part of a frame hold all that a maximum-likelihood estimate needs. An interval
 * that is only skimmed has no such sums.
 */
struct DFRC_API interval : std::enable_shared_from_this<interval> {
    interval(const frame_shape& sizes, int frames);

    /// Starts again, without any frame.
    void clear(int64_t first, bool skim = false);

    /// Leaves out the frames that a radio did not really send, and all but the longest run of
    /// frames without a break in time. Call it once the interval is full.
    void select_frames();

    bool is_heard(int frame, int part) const
    {
        return frames[frame].used && heard[frame * shape.n_parts() + part];
    }
    int frames_used() const;
    int symbols_used() const;

    /// Writes each frame's channel, [frame][subcarrier][rx][tx], or zeros where it is not used.
    /// \param inverse takes a sounding's echo to that, [subcarrier][tx][symbol]
    void estimate(const cfloat* inverse, bool is_reversed, cfloat* out) const;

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
    std::vector<char> heard;   ///< [frame][part]
    rows<float> sounding;      ///< [frame], of y [symbol][rx][re, im][subcarrier]
    rows<float> sounding_sent; ///< [symbol × tx][re, im][subcarrier], which every frame repeats
    rows<float> moments;       ///< [frame × part], of Σ [y; x] xᴴ [row][subcarrier]
    rows<float> totals;        ///< [frame], the same over its parts that were heard
    rows<float> lag;     ///< [frame], of Σ n x xᴴ, with n counted from the middle of each part
    rows<float> payload; ///< [own row][subcarrier] Σ x xᴴ over the payload read, heard or not
    int payload_symbols = 0;
    bool anything_sent = false, is_skimmed = false;
    /// The analysis sets this to the first frame of a later interval that may be skimmed.
    std::optional<int64_t> skim_later;
};

} // namespace gr::dfrc::radar

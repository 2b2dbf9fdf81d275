// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "scan.h"

namespace gr::dfrc::radar
{

struct detector_settings {
    bool remove_clutter = false; ///< seek nothing that stands still
    int leakage_terms = 1;
    int max_objects = 16;
    int effort = 0; ///< what fitting may spend on an interval, in echoes fitted once
};

struct search_maps {
    std::vector<search_map*> joined; ///< for one interval, for two as one, and so on
    search_map* still;               ///< for the mean of the frames
};

struct finding {
    std::vector<body> objects;
    double noise_var = NAN; ///< of a cell
    /// What maps are drawn from: the interval's sounding, its kind of background, and its noise.
    std::shared_ptr<const sounding> heard;
    int background = 0;
    double heard_noise = 0;
};

/*!
 * \brief Finds the reflectors of one interval after another.
 *
 * As long as the still echo is leakage and a few points, all are fitted together, and each reaches
 * its bound. Once it is more, it is taken out whole: what moves is sought in the rest, and what
 * stands out of the still echo is sought there. One interval is too short to tell a street's echoes
 * apart in speed, so in clutter the last few are searched as one, starting from the last result.
 */
class DFRC_API detector
{
public:
    /// \param expected where tracks should be. The whole frame, with the beam on a point, reaches
    ///        further than the sounding does.
    finding detect(const interval& frames, const search_maps& maps,
                   const detector_settings& settings, const std::vector<point>& expected);

private:
    void remember(const geometry& axes, const interval& frames, size_t most);
    void judge_clutter(const sounding& left, const scan& points);
    scan scan_moving(sounding& echo, search_map& map, const scan_settings& settings);
    void scan_still(const sounding& echo, search_map& map, const detector_settings& settings,
                    double noise);

    sounding::sequence d_heard; ///< the last intervals without a break
    int64_t d_next_frame = 0;
    double d_skipped_s = 0;
    int d_cluttered_for = 0;   ///< intervals until points alone are tried again
    int d_rest = 0;            ///< how many that was at first
    scan d_onward;             ///< what the next scan in clutter starts from
    int d_onward_for = 0;      ///< intervals until it starts afresh
    std::vector<body> d_still; ///< what stands out of the clutter
    int d_still_age = 0;
    int64_t d_intervals = 0;
};

} // namespace gr::dfrc::radar

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bodies.h"
#include "search_map.h"

namespace gr::dfrc::radar
{

struct detector_settings {
    bool remove_clutter = false; ///< seek nothing that stands still
    int leakage_terms = 1;
    int max_objects = 16;
    int effort = 0; ///< what fitting may spend on an interval, in echoes fitted once
};

struct finding {
    std::vector<body> objects;
    double noise_var = NAN; ///< of a cell
    /// The sounding without its background, and its noise, to draw maps from.
    std::shared_ptr<sounding> picture;
    double picture_noise = 0;
};

/*!
 * \brief Finds the reflectors of one interval after another.
 *
 * As long as the still echo is leakage and a few points, all are fitted together, and each reaches
 * its bound. Once it is more, it is taken out whole: what moves is sought in the rest, and what
 * stands out of the still echo is sought there.
 */
class DFRC_API detector
{
public:
    /// \param map,still_map for this many frames, and for their mean
    /// \param expected where tracks should be. The whole frame, with the beam on a point, reaches
    ///        further than the sounding does.
    finding detect(const interval& frames, search_map& map, search_map& still_map,
                   const detector_settings& settings, const std::vector<point>& expected);

private:
    int d_cluttered_for = 0;   ///< intervals until points alone are tried again
    int d_rest = 0;            ///< how many that was at first
    std::vector<body> d_still; ///< what stands out of the clutter
    int d_still_age = 0;
    int64_t d_intervals = 0;
};

} // namespace gr::dfrc::radar

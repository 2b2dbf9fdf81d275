// SPDX-License-Identifier: GPL-3.0-or-later
// Where the scene's points and bodies are at a time. Lengths and times are in samples.
#pragma once

#include <gnuradio/dfrc/scene_config.h>

namespace gr::dfrc::sim
{

/// A point as the base station sees it.
struct bearing {
    double delay, delay_rate; ///< of the round trip
    double sine;
};

bearing locate(const scene_reflector& reflector, double age);

/// The same point, in front of the arrays.
scene_place place_of(const bearing& point);

/// A body at one time.
class pose
{
public:
    pose(const scene_body& body, double age);

    /// Where the part would be if it did not swing.
    scene_place pivot(const scene_part& part) const { return carried(part.pivot); }

    /// Where its swing has taken it.
    scene_place tip(const scene_part& part) const;

private:
    scene_place carried(const scene_place& offset) const;

    double d_age, d_distance;
    std::complex<double> d_centre, d_forward; ///< x + j y
};

} // namespace gr::dfrc::sim

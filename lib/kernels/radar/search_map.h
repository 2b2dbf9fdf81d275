// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sounding.h"

#include <memory>

namespace gr::dfrc::radar
{

/// The points of a map, and the windows that shape it. radar/grid.py chooses them.
struct map_grid {
    int n_ranges = 0, n_speeds = 0; ///< over one period of each
    std::vector<double> sines;
    std::vector<double> range_window, speed_window; ///< [subcarrier], [frame]
    double threshold = 0; ///< that peaks of noise pass at the rate of false alarms
};

/// A local maximum of the map, between its grid points.
struct peak {
    point place;
    double power;     ///< in the map, where noise averages its variance
    double amplitude; ///< |ζ| of the point that would cause it
};

/// The matched filter of a direct echo, over speed, angle and range, on what a sounding holds.
class DFRC_API search_map
{
public:
    search_map(geometry interval_axes, map_grid points);
    ~search_map();

    void compute(const sounding& echo);

    /// The noise that most of the map shows, whatever else is in it.
    double noise() const;

    /// The highest peaks over `lowest`, highest first.
    std::vector<peak> peaks(double lowest, int most) const;

    /// The level of the map around a place. It is the larger of two medians: along range, where a
    /// target's distortion lies, and along speed, where phase noise does. Without a speed axis it
    /// is the median of the ranges nearby.
    double level_at(const point& place) const;

    const geometry axes;
    const map_grid grid;
    std::vector<float> power; ///< [speed][sine][range]

private:
    struct transform;

    void transform_frames();
    float at(int v, int s, int r) const;
    peak describe(int v, int s, int r) const;

    const int d_n_sines, d_plane;
    std::unique_ptr<transform> d_transform;
    const int d_fold, d_n_runs;
    std::vector<cfloat> d_first_step, d_second_step; ///< [b][low speed][a], [low][high speed][b]
    rows<cfloat> d_profiles;                         ///< [frame], of [sine][range]
    int d_frames_used = 0;
    double d_point_gain = 0; ///< the power of a point with |ζ| = 1
};

} // namespace gr::dfrc::radar

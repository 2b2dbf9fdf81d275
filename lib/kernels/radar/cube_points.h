// SPDX-License-Identifier: GPL-3.0-or-later
// The sums over a cube for a least-squares fit of points. radar/points.py has the model.
#pragma once

#include "geometry.h"

namespace gr::dfrc::radar
{

struct cube_axes {
    std::vector<double> time_s;             ///< from when the points are at their places
    std::vector<double> used;               ///< [time] 1, or 0 for a snapshot that was lost
    std::vector<double> by_range, by_speed; ///< [tone] radians for a metre, and for 1 m/s and 1 s
    std::vector<double> rx_phase, tx_phase; ///< [antenna] radians for a unit of sine
    std::vector<double> late; ///< radians for 1 m/s at each sounding symbol, or else transmitter
    std::vector<cfloat> sounding; ///< [tone][symbol][tx], or empty if the transmitters take turns
    std::vector<cfloat> inverse;  ///< [tone][tx][symbol]
    still_shapes shapes;          ///< orthonormal
};

/// A cube, less its still echo and the points last given to `subtract`.
class DFRC_API cube_points
{
public:
    /// \param cube [time][tone][rx][tx]
    cube_points(const cfloat* cube, cube_axes axes);

    /// Of each point's echo, then its slopes by range, by speed and by sine, all but for the
    /// factor j: the inner products with each other, row by row, and with the rest.
    struct products {
        std::vector<cdouble> gram, matched;
        double energy = 0; ///< of the rest
    };

    /// Makes the rest anew, for these points.
    products subtract(const std::vector<point>& places, const std::vector<cdouble>& amplitudes);

    /// Writes the rest as a cube, and the still echo as one snapshot.
    void read(cfloat* rest, cfloat* still) const;

private:
    void take_still(rows<float>& values, float* still) const;
    rows<cfloat> departures(const point& place) const;
    std::vector<cdouble> gram_of(const std::vector<point>& places,
                                 const std::vector<std::vector<cdouble>>& arrays) const;

    const cube_axes d_axes;
    const int d_n_times, d_n_tones, d_n_pairs, d_width;
    rows<float> d_data, d_rest; ///< [time], of [pair][re, im][tone]
    rows<float> d_still;        ///< the same: that of the cube, and that of the points' echoes
};

} // namespace gr::dfrc::radar

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sounding.h"

namespace gr::dfrc::radar
{

/*!
 * \brief What a sounding holds within a few cells of range and speed, for every pair of antennas.
 *
 * The channel is turned back by the centre's range and speed, and projected on a few polynomials
 * over the frames and over the band. That keeps the noise white, and makes a fit cheap.
 */
class patch
{
public:
    /// How far from the centre an echo keeps most of its energy, in resolution cells.
    static constexpr double range_reach = 2.6, speed_reach = 1.6;

    patch(const sounding& source, const point& middle);

    /// The centre of the patch for a direct echo. It lies beyond it, since bounces are longer.
    static point centre_for(const geometry& axes, point place)
    {
        place[range] += 0.8 * axes.resolution[range];
        return place;
    }

    /// Whether a direct echo and its bounces lie well enough within the patch to be fitted in it.
    bool suits(const point& place) const
    {
        return echo.axes.within(centre_for(echo.axes, place), centre, 0.8 * range_reach,
                                0.8 * speed_reach);
    }

    /// Rows that `signatures` can write for a place: the echo, and its slopes by range and by
    /// speed.
    static constexpr int rows_per_place = 3;

    /// What an echo of each range and speed gives on one pair of antennas, less its background,
    /// as [row × place][width].
    rows<cfloat> signatures(const std::vector<point>& places, int n_rows = 1) const;

    /// The echoes in some cells at one range and speed, [rx × tx], each with the noise of a cell.
    std::vector<cdouble> matrix_at(const cfloat* data, const point& place) const;

    /// Their energy. An array's errors, and a wall close by, leave theirs at a body's own place.
    double energy_at(const cfloat* data, const point& place) const;

    /// The energy of their steady change over the frames, which an echo at another speed causes.
    double drift_at(const cfloat* data, const point& place) const;

    /// The alias of a place that is nearest to the centre.
    point nearest(point place) const;

    /// Whether the frames are enough to tell an echo's speed.
    bool shows_speed() const { return echo.n_used >= 2 + echo.background_shapes.empty(); }

    /// Of an echo with |ζ| = 1, well within the patch.
    double unit_energy() const
    {
        return 1.0 * echo.n_pairs() * echo.n_used * echo.axes.n_subcarriers();
    }

    /// Cells that hold noise.
    int freedom() const { return echo.n_pairs() * d_n_times * d_n_tones; }
    int length() const { return echo.n_pairs() * width; }

    const sounding& echo;
    const point centre;
    int width = 0;                ///< of a pair's cells, [time term][band term], padded
    aligned_vector<cfloat> cells; ///< [rx × tx][width]

private:
    int d_n_times = 0, d_n_tones = 0;
    /// [frame]: the time terms, and those times the slope by speed; then the mean, and its slope.
    rows<cfloat> d_by_frame{0, 0};
    /// [subcarrier]: the band terms, and those times the slope by range; then both again, of the
    /// part that the background takes.
    rows<cfloat> d_by_subcarrier{0, 0};
    std::vector<cfloat> d_constant; ///< [time term] of something that does not change
};

} // namespace gr::dfrc::radar

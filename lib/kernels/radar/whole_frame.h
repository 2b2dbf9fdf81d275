// SPDX-License-Identifier: GPL-3.0-or-later
// Estimates from every symbol of an interval, through the sums over the parts of its frames.
#pragma once

#include "cholesky.h"
#include "geometry.h"

namespace gr::dfrc::radar
{

/// A point as all the cells show it.
struct point_estimate {
    point place{};
    point bound{};       ///< the Cramér-Rao bound on the variance of each coordinate
    double power = 0;    ///< |ζ|²
    double evidence = 0; ///< the energy that nothing else could explain, over the noise
};

/// An echo that is already known, with its amplitude ζ.
using known_point = std::pair<point, cdouble>;

class DFRC_API whole_frame
{
public:
    whole_frame(const geometry& axes, const interval& frames);

    const frame_shape& shape() const { return d_shape; }

    /// The speed of a peak. The sounding comes once a frame, so the map cannot tell apart speeds
    /// that differ by a whole turn in that time. The other symbols can.
    /// \param still the echo that does not change, [rx × tx][subcarrier]
    /// \param known the strongest of the other echoes, which are taken out
    double unfold(const rows<cfloat>& still, const point& place, double amplitude,
                  const std::vector<known_point>& known) const;

    /// The most likely points near `start`, by Gauss-Newton steps, with their amplitudes and the
    /// still echo unknown. Points with less evidence than `threshold` stay where
    /// they are. `noise` is the variance of a cell.
    std::vector<point_estimate> refine(const still_shapes& shapes, const std::vector<point>& start,
                                       double noise, double threshold) const;

    /// The mean power of the field that was sent toward a direction, |aᵀ x|².
    double illumination(double sine) const;

private:
    struct products;
    struct doppler_sum;
    class still_fit;

    rows<cfloat> unpacked(const rows<float>& sums, int first_row) const;
    std::vector<doppler_sum> form(const std::vector<point>& places) const;
    rows<cfloat> lag_sums(double speed_mps, double gain) const;
    std::vector<double> part_gains(double speed_mps) const;
    std::vector<cdouble> match_parts(const rows<cfloat>& still, const point& place,
                                     const std::vector<known_point>& known) const;
    products correlate(const still_fit& still, const std::vector<point>& places,
                       const std::vector<doppler_sum>& formed) const;

    const geometry& d_axes;
    const interval& d_frames;
    const frame_shape& d_shape;
    const int d_n_cells;
    rows<cfloat> d_totals; ///< the moments of all the frames used
    matrix d_covariance;   ///< the mean of x xᴴ over the cells
};

} // namespace gr::dfrc::radar

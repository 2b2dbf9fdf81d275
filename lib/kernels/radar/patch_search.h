// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "patch_fit.h"

namespace gr::dfrc::radar
{

/// Each leg more multiplies the echoes to fit, and four antennas tell no more apart.
constexpr int most_legs = 4;

/// One more thing to fit: a point of its own, or a leg of the reflector `host`.
struct addition {
    double energy = 0; ///< that it explains before anything has moved
    point place{};
    int host = -1;
};

/// Whether a leg can be one of a reflector's. At the reflector's own angle, it can only lead to
/// another part of its body.
bool can_share(const geometry& axes, const reflector& object, const point& leg);

/// Matched filters for points and for bounces, on a grid of half cells over a patch.
class patch_search
{
public:
    explicit patch_search(const patch& where);

    /// The best point and the best leg for what a fit has left.
    std::array<addition, 2> best(const patch_fit& fit, bool seeks_legs) const;

private:
    using gains = std::vector<cfloat>;

    int n_places() const { return static_cast<int>(d_places.size()); }
    int n_sines() const { return static_cast<int>(d_sines.size()); }
    rows<cfloat> beams(const rows<cfloat>& matched, const std::vector<gains>& rx,
                       const std::vector<gains>& tx) const;
    void seek_point(const rows<cfloat>& matched, addition& best) const;
    void seek_leg(const rows<cfloat>& matched, const reflector& object, int host,
                  addition& best) const;

    const patch& d_patch;
    std::vector<point> d_places;
    rows<cfloat> d_filters{0, 0}; ///< [cell][place]
    std::vector<double> d_sines;
    std::vector<gains> d_tx, d_rx; ///< [sine][antenna]
};

} // namespace gr::dfrc::radar

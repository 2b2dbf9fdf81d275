// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sounding.h"

namespace gr::dfrc::radar
{

/// The legs of a body that cannot be told apart in angle, as the one point that fits them best.
struct direction {
    point place;
    point variance;          ///< that noise gives this estimate
    double power;            ///< |ζ|² of the echo that goes out and comes back this way
    point model_variance{};  ///< that comes from its not being a point, and from the misfit
    double bounce_power = 0; ///< the sum of |ζ|² of those that take it one way only
    point bound{};           ///< the Cramér-Rao bound of all the cells
    double illumination = 0; ///< the mean of |aᵀ x|² toward it
};

/// The reflectors that lie within one object's size and move together.
struct body {
    std::vector<direction> directions; ///< the strongest first
    int n_paths = 1;
    double snr = 0;             ///< its energy in the sounding, over the noise of one cell
    double misfit = 0;          ///< the same of what is left around it, beyond the noise
    bool verified = true;       ///< false if the whole frame did not bear out a faint peak
    bool is_bounce = false;     ///< a bounce of a stronger body explains it better than a point
    bool in_background = false; ///< it was found in the still echo, and has no speed
};

/// Gathers the reflectors that have been taken out of a sounding into bodies.
std::vector<body> gather(const sounding& echo, std::vector<reflector> objects, double noise);

} // namespace gr::dfrc::radar

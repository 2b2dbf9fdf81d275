// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sounding.h"

namespace gr::dfrc::radar
{

/// What speaks for or against a direction's being the straight way to an object of its own.
struct clues {
    double energy = 0;  ///< of the echo that goes out and comes back this way, over a cell's noise
    double cluster = 0; ///< the same of all the echoes at about that place
    double strongest = 0; ///< the same of the sounding's strongest echo
    /// The squared difference between the sines by which it leaves and returns, in resolution
    /// cells.
    double parting = 0;
    /// These are near 1 or above if it is the image of a nearer direction in a wall, if it has such
    /// an image, if it is the echo between two others, or if it is a fast object's by a far wall.
    double as_image = 0, has_image = 0, as_between = 0, as_far_wall = 0;
};

/// The legs of a body that cannot be told apart in angle, as the one point that fits them best.
struct direction {
    point place;
    point variance;          ///< that noise gives this estimate
    double power;            ///< |ζ|² of the echo that goes out and comes back this way
    point model_variance{};  ///< that comes from its not being a point, and from the misfit
    double bounce_power = 0; ///< the sum of |ζ|² of those that take it one way only
    point bound{};           ///< the Cramér-Rao bound of all the cells
    double illumination = 0; ///< the mean of |aᵀ x|² toward it
    clues signs{};
    int n_images = 0;
    double lag = 0; ///< frames by which its sine is older than the middle of the interval
};

/// The reflectors that lie within one object's size and move together.
struct body {
    std::vector<direction> directions; ///< the strongest first
    int n_paths = 1;
    double snr = 0;             ///< its energy in the sounding, over the noise of one cell
    double misfit = 0;          ///< the same of what is left around it, beyond the noise
    bool verified = true;       ///< false if the whole frame did not bear out a faint peak
    bool in_background = false; ///< it was found in the still echo, and has no speed
};

/// Gathers the reflectors that have been taken out of a sounding, strongest first, into bodies.
std::vector<body> gather(const sounding& echo, const std::vector<reflector>& objects, double noise);

} // namespace gr::dfrc::radar

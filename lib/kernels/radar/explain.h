// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sounding.h"

#include <functional>

namespace gr::dfrc::radar
{

/// Returns the true speed of a point of some amplitude, beside some known reflectors.
using unfolder = std::function<double(const point&, double, const std::vector<reflector>&)>;

/// What an explanation may take.
struct explain_limits {
    double noise;     ///< the variance of a cell of the channel
    double threshold; ///< the evidence that an echo needs, in noise variances
    double floor;     ///< and the energy that it needs for now, while stronger ones wait
    int max_objects;
    unfolder unfold;      ///< empty for the still echo
    int most_steps = 10;  ///< of each fit
    bool may_grow = true; ///< if not, what is known is only fitted again
};

/*!
 * \brief Explains a peak of the search map, from the whole transmit-by-receive matrix around it.
 *
 * The reflectors near the peak are fitted again. Then, one at a time, whichever explains the most
 * is added: a new point, or a new leg of a reflector. The result is taken out of the sounding.
 *
 * \param objects those that have been taken out of the sounding
 * \param waiting those that are expected, but still in it. The ones near the peak join `objects`.
 * \param effort is lowered by the work done, and nothing is added once it is spent
 * \return the energy by which the fit has improved
 */
double explain(sounding& echo, const point& seed, const explain_limits& limits,
               std::vector<reflector>& objects, std::vector<reflector>& waiting, int& effort);

/// The reflector that a peak belongs with, if any is that near.
const reflector* nearest_reflector(const geometry& axes, const std::vector<reflector>& objects,
                                   const point& place);

} // namespace gr::dfrc::radar

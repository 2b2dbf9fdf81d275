// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "streams.h"

#include <cstdint>

namespace gr::dfrc::sim
{

/*!
 * \brief A late receiver with its own clock: output m is the input at time m ratio - delay.
 *
 * Between samples it looks ahead, so the output then ends half a pulse early instead of starting
 * late.
 */
class resampler
{
public:
    resampler(int n_antennas, double ratio, double delay);

    /// Takes the next samples of every antenna and replaces them by those now complete.
    void process(streams& y);

private:
    double time_of(int64_t output) const { return output * d_ratio - d_delay; }
    void interpolate(const stream& x, stream& y) const;

    const double d_ratio, d_delay;
    const bool d_whole; ///< every output falls on an input sample
    streams d_kept;
    int64_t d_first; ///< input index of d_kept[.][0]
    int64_t d_taken = 0, d_made = 0;
};

} // namespace gr::dfrc::sim

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples.h"

#include <cstdint>

namespace gr::dfrc::air
{

/*!
 * \brief A late receiver with its own clock: output m is the input at time m ratio - delay.
 *
 * The error is under -60 dB up to 0.42 of the sample rate. Between samples it looks ahead, so
 * the output then ends `half_len` samples early instead of starting late.
 */
class resampler
{
public:
    static constexpr int half_len = 16;

    resampler(int n_antennas, double ratio, double delay);

    /// Takes the next samples of every antenna and replaces them by those now complete.
    void process(rows& y);

private:
    static constexpr int n_phases = 4096;

    double time_of(int64_t output) const { return output * d_ratio - d_delay; }
    void interpolate(const row& x, row& y) const;

    const double d_ratio, d_delay;
    const bool d_whole;         ///< every output falls on an input sample
    std::vector<float> d_table; ///< [phase][tap][I, Q]: each twice, to line up with the samples
    rows d_kept;
    int64_t d_first; ///< input index of d_kept[.][0]
    int64_t d_taken = 0, d_made = 0;
};

} // namespace gr::dfrc::air

// SPDX-License-Identifier: GPL-3.0-or-later
// The carrier's phase and the sampling clock, from the pilots of a frame.
//
// Subcarrier k of the symbol at time t is turned by phase(t) + k · drift · t. The drift is a
// property of the two radios, and is learnt over frames. The phase is a straight line, from what is
// left of the carrier's offset, and a random walk, from the oscillators.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/frame_layout.h>

namespace gr::dfrc
{

/// Both sums run over the antennas, and are divided by the noise variance.
struct pilot_match {
    float time, subcarrier; ///< the time in symbols since the channel's estimate
    cfloat match;           ///< Σ conj(expected) · received
    float energy;           ///< Σ |expected|²
};

class DFRC_API clock_tracker
{
public:
    explicit clock_tracker(const frame_layout& layout);

    /// Takes a frame's pilots in order of time, as read with drift(). Updates that, and returns
    /// the radians by which the carrier turns in a symbol. `is_locked`: its offset was well known.
    double update(const std::vector<pilot_match>& pilots, bool is_locked);

    /// Slope gained in one symbol, and the same as a clock offset.
    double drift() const { return d_drift; }
    double offset_ppm() const { return d_drift / d_drift_per_ppm; }

private:
    double d_drift_per_ppm, d_drift = 0, d_drift_var;
};

/// The phase of each symbol, from its summed matches: a Kalman smoother for a random walk, whose
/// step is the most likely of a few sizes. A match of zero is a symbol without pilots.
DFRC_API void smooth_phase(const std::vector<cfloat>& matches, std::vector<float>& phases);

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// Follows the carrier's phase and the sampling clock through the payload.
//
// Subcarrier k of a symbol is turned by phase + k · slope. A Kalman filter holds both and their
// rates of change per symbol, and takes one measurement from each pilot.
#pragma once

#include "samples.h"
#include <gnuradio/dfrc/frame_layout.h>

#include <array>

namespace gr::dfrc
{

class DFRC_API phase_tracker
{
public:
    explicit phase_tracker(const frame_layout& layout);

    /// Starts a frame, with phase and slope zero `n_symbols` before the first predict().
    void start(double n_symbols);

    /// Moves on by one symbol.
    void predict();

    /// Takes a pilot: `match` is Σ conj(expected) · received over the antennas, `energy` is
    /// Σ |expected|², both over the noise variance. `removed` is the slope already taken out.
    void update(int subcarrier, double removed, cfloat match, float energy);

    /// Ends a frame, and learns from it the clock's drift and how fast the phase wanders.
    void finish();

    double phase() const { return d_state[0]; }
    double slope() const { return d_state[2]; }

    /// Slope gained in one symbol, as learnt from earlier frames, and the same as a clock offset.
    double drift() const { return d_drift; }
    double clock_offset_ppm() const { return d_drift / d_drift_per_ppm; }

private:
    void advance(double n_symbols);

    double d_drift_per_ppm;
    double d_drift = 0, d_drift_var, d_wander_var;
    std::array<double, 4> d_state{}; ///< phase, its rate, slope, its rate
    std::array<std::array<double, 4>, 4> d_covariance{};
    double d_correction = 0, d_previous = 0, d_power = 0, d_lagged = 0; ///< of phase corrections
};

} // namespace gr::dfrc

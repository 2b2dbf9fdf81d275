// SPDX-License-Identifier: GPL-3.0-or-later
// Where a point is, and what it does to the waveform.
//
// At time t from the middle of an interval, on the subcarrier f from the carrier, a point returns
//     ζ b aᵀ x exp(−j 4π (f range + (carrier + f) speed t) / c)
// where a and b are the gains of the transmit and the echo array toward it.
#pragma once

#include "interval.h"

#include <array>
#include <cmath>

namespace gr::dfrc::radar
{

/// Range in m, speed in m/s and the sine of the angle, at the middle of an interval.
using point = std::array<double, 3>;
enum axis { range, speed, sine };

/// The shapes across the band that the still echo may have, [term][subcarrier]. None means any.
using still_shapes = std::vector<std::vector<double>>;

/// The axes of an interval. radar/whole_frame.py fills them in from the waveform.
struct DFRC_API geometry {
    int n_frames = 0, frame_symbols = 0;
    double range_phase = 0;   ///< radians for a metre and one step of subcarrier index
    double speed_phase = 0;   ///< radians for 1 m/s and one symbol, at the carrier
    double relative_step = 0; ///< the subcarrier spacing over the carrier
    double max_speed_mps = 0;
    std::vector<int> subcarriers;
    std::vector<double> tx_phase, rx_phase; ///< [antenna] radians for a unit of sine
    point resolution{};
    double fold_mps = 0; ///< turns the phase once in a frame

    int n_subcarriers() const { return static_cast<int>(subcarriers.size()); }

    /// The time of a symbol of a frame, in symbols from the middle of the interval.
    double time(int frame, double symbol) const
    {
        return frame * frame_symbols + symbol - (n_frames * frame_symbols - 1) / 2.0;
    }

    /// Writes exp(j (start + step · index)) for each subcarrier.
    void ramp(double start, double step, cfloat* out) const;

    /// Writes what a range of so many metres does to each subcarrier.
    void delay(double range_m, cfloat* out) const { ramp(0, range_phase * range_m, out); }
};

/// An array's gains toward a direction.
std::vector<cfloat> steering(const std::vector<double>& phase_per_sine, double sine);

} // namespace gr::dfrc::radar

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

/// The axes of an interval. radar/geometry.py fills them in from the waveform.
struct DFRC_API geometry {
    int n_frames = 0, frame_symbols = 0;
    double range_phase = 0;   ///< radians for a metre and one step of subcarrier index
    double speed_phase = 0;   ///< radians for 1 m/s and one symbol, at the carrier
    double relative_step = 0; ///< the subcarrier spacing over the carrier
    double max_speed_mps = 0;
    std::vector<int> subcarriers;
    std::vector<double> tx_phase, rx_phase; ///< [antenna] radians for a unit of sine
    point resolution{}, period{};           ///< the speed's period is one turn in a frame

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

    /// What a changing range does to each subcarrier, beyond its phase at the carrier, in `count`
    /// frames from a time on, as [frame][width].
    rows<cfloat> migration(double speed_mps, double first_time, int count, int width) const;

    /// A place after so many frames.
    point later(point place, double frames) const
    {
        place[range] +=
            place[speed] * frames * frame_symbols * speed_phase * relative_step / range_phase;
        return place;
    }

    /// a − b along an axis in resolution cells, the short way round.
    double cells_apart(const point& a, const point& b, axis along) const
    {
        return std::remainder(a[along] - b[along], period[along]) / resolution[along];
    }

    bool within(const point& a, const point& b, double range_cells, double speed_cells) const
    {
        return std::abs(cells_apart(a, b, range)) < range_cells &&
               std::abs(cells_apart(a, b, speed)) < speed_cells;
    }
};

/// Writes exp(j (start + step · i)) for i from 0 to `count`.
void phasors(double start, double step, int count, cfloat* out);

/// An array's gains toward a direction.
std::vector<cfloat> steering(const std::vector<double>& phase_per_sine, double sine);

/// Polynomials of rising degree that are orthonormal over the places with a true `used`, and zero
/// at the others, as [degree][place]. There are fewer if there are fewer such places.
std::vector<std::vector<double>> polynomials(const std::vector<char>& used, int count);

/*!
 * \brief One object and the ways by which it is seen.
 *
 * A leg is a way between the radar and the object: straight, or by a wall. It is given as the point
 * that would be seen if the echo went out and came back by it. An echo that takes one leg out and
 * another back has their mean range and speed, and the angle of each on its own array.
 */
struct reflector {
    std::vector<point> legs;
    std::vector<cdouble> amplitude; ///< ζ, [leg back][leg out]
    std::vector<point> variance;    ///< [leg] the bound at the sounding's noise
    double snr = 0;                 ///< its energy in the sounding, over the noise of one cell

    /// A point of unit amplitude.
    static reflector at(const point& place) { return {{place}, {1}, {}}; }

    int n_legs() const { return static_cast<int>(legs.size()); }

    /// The legs' numbers, by the power of the echoes that take them, strongest first.
    std::vector<int> legs_by_power() const;
    const point& main_leg() const { return legs[legs_by_power()[0]]; }

    /// The same object, as seen from the middle of an interval so many frames on.
    reflector later(const geometry& axes, double frames) const;

    /// The range and speed of the echo between two legs.
    point between(int i, int j) const
    {
        return {(legs[i][range] + legs[j][range]) / 2, (legs[i][speed] + legs[j][speed]) / 2, 0};
    }
};

} // namespace gr::dfrc::radar

// SPDX-License-Identifier: GPL-3.0-or-later
// What successive soundings tell together: the Doppler spread, and a cleaner H if it is still.
#pragma once

#include "channel_alignment.h"
#include "smoother.h"
#include <gnuradio/dfrc/frame_layout.h>

namespace gr::dfrc
{

class DFRC_API sounding_filter
{
public:
    explicit sounding_filter(const frame_layout& layout);

    /// Takes a least-squares H, [tx][rx][subcarrier], `n_frames` after the last; 0 starts anew.
    void update(const rows<cfloat>& sounded, float error_var, int n_frames);

    /// The maximum Doppler of the Jakes spectrum that would decorrelate as fast, in Hz.
    double doppler_hz() const;

    /// The mean power of H's entries at the last sounding.
    double power() const { return d_power; }

    /// H at the last sounding, as [subcarrier][rx][tx]. Returns the variance of its error.
    float estimate(std::vector<cfloat>& channel);

private:
    void follow_doppler(const rows<cfloat>& sounded, float error_var);
    void average(const rows<cfloat>& sounded, float error_var, int n_frames);

    const frame_layout& d_layout;
    const int d_n_rows, d_n_cells;
    smoother d_smoother;
    rows<cfloat> d_reference, d_mean, d_smoothed;
    channel_aligner d_aligner;
    int d_age = 0;             ///< of d_reference, in frames
    double d_watched = 0;      ///< frames that d_turn_squared rests on
    double d_turn_squared = 0; ///< (2π Doppler · frame time)²
    double d_power = 0;
    double d_mean_error_var = 0, d_lag = 0; ///< d_mean's noise, and how many frames it is behind
};

} // namespace gr::dfrc

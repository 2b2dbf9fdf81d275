// SPDX-License-Identifier: GPL-3.0-or-later
// What disturbs a user's payload: the noise, and the distortion that puts a ceiling on its SINR.
//
// Clipping, amplifiers, phase noise and a channel too fast to follow all spoil the payload more
// than the preamble, from which the noise is measured. The tracking pilots meet them all.
#pragma once

#include <algorithm>
#include <cmath>

namespace gr::dfrc
{

class distortion_meter
{
public:
    /// Counts a frame that was heard. After many that were all for others, the meter starts anew.
    void next_frame()
    {
        d_age = std::min(d_age + 1, memory_frames);
        d_n_frames = d_age == memory_frames ? 0 : d_n_frames;
    }

    /// Takes the variance of one frame's pilots around what the receiver expected.
    void update(double error_var)
    {
        if (!std::isfinite(error_var))
            return;
        const int side = (error_var > jump * d_error_var) - (jump * error_var < d_error_var);
        d_run = side * d_run > 0 ? d_run + side : side;
        if (std::abs(d_run) == frames_to_believe)
            d_n_frames = d_run = 0;
        const double latest = d_n_frames ? std::min(error_var, jump * d_error_var) : error_var;
        d_n_frames = std::min(d_n_frames + 1, memory_frames);
        d_error_var += (latest - d_error_var) / d_n_frames;
        d_age = 0;
    }

    /// The variance of noise and distortion, given the noise that the preamble shows.
    double with_noise(double noise_var) const
    {
        if (!d_n_frames || !(d_error_var > 0))
            return noise_var;
        // A peak can distort one preamble too, so what exceeds the pilots' error is no noise.
        noise_var = std::min(noise_var, d_error_var);
        return std::max(noise_var, d_error_var - estimate_error * noise_var);
    }

private:
    static constexpr int memory_frames = 32, frames_to_believe = 3;
    static constexpr double jump = 3;             // beyond it, a burst or a new state of things
    static constexpr double estimate_error = 0.5; // of the noise: the pilots meet that as well

    int d_n_frames = 0;
    int d_run = 0; ///< frames in a row that jumped up, or below zero down
    int d_age = 0;
    double d_error_var = 0;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// The ceiling on a user's SINR: the part of the payload's error that grows with the signal.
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
    /// Takes one frame's variances of a pilot's error and of the noise, and the power of H's
    /// entries.
    void update(double pilot_error_var, double noise_var, double power)
    {
        const double latest = (pilot_error_var - explained_by_noise * noise_var) / power;
        if (!std::isfinite(latest))
            return;
        const double most = largest_rise * (share() + noise_var / power);
        d_n_frames = std::min(d_n_frames + 1, memory_frames);
        d_share += ((d_n_frames > 1 ? std::min(latest, most) : latest) - d_share) / d_n_frames;
    }

    /// The distortion's variance over the power of an entry of H.
    double share() const { return std::max(d_share, 0.0); }

private:
    static constexpr int memory_frames = 8;
    static constexpr double explained_by_noise = 1.5; // it is in the channel's estimate too
    static constexpr double largest_rise = 8;         // so that one burst does not last

    int d_n_frames = 0;
    double d_share = 0;
};

} // namespace gr::dfrc

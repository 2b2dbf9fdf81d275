// SPDX-License-Identifier: GPL-3.0-or-later
// What the radios' analogue parts do to the signal.
#pragma once

#include "noise.h"
#include <gnuradio/dfrc/scene_config.h>

namespace gr::dfrc::sim
{

/// The transmitter, in place: DAC clipping, the soft amplifier, then each chain's gain.
void transmit(const scene_config& config, streams& x);

/// A receiver, in place: the oscillator, each chain's gain, noise, IQ imbalance, then DC.
class front_end
{
public:
    explicit front_end(const scene_front_end& config);

    void set_noise(float variance) { d_config.noise_var = variance; }
    void process(streams& y);

private:
    float jitter(); ///< of the next sample
    void run_oscillator(int n);

    scene_front_end d_config;
    noise d_thermal, d_walk;
    double d_phase = 0; ///< turns
    size_t d_jitter_index = 0;
    int d_jitter_elapsed = 0;
    stream d_oscillator;
};

} // namespace gr::dfrc::sim

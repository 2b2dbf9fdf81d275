// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_tracker.h"

#include <utility>

namespace gr::dfrc
{
namespace
{

constexpr double square(double x) { return x * x; }

constexpr double first_clock_ppm = 60, clock_step_ppm = 3; // unknown at first, and between frames
constexpr double rate_var = square(0.03);                  // what frequency correction leaves
constexpr double first_wander = 0.02, least_wander = 0.002, most_wander = 0.2; // rad per symbol

} // namespace

phase_tracker::phase_tracker(const frame_layout& layout)
    : d_drift_per_ppm(1e-6 * two_pi * layout.symbol_len() / layout.fft_len),
      d_drift_var(square(first_clock_ppm * d_drift_per_ppm)), d_wander_var(square(first_wander))
{
}

void phase_tracker::start(double n_symbols)
{
    d_state = {0, 0, 0, d_drift};
    d_covariance = {};
    d_covariance[1][1] = rate_var;
    d_covariance[3][3] = d_drift_var;
    d_correction = d_previous = d_power = d_lagged = 0;
    advance(n_symbols - 1);
}

void phase_tracker::advance(double n_symbols)
{
    for (const int value : {0, 2}) {
        d_state[value] += n_symbols * d_state[value + 1];
        for (int i = 0; i < 4; i++)
            d_covariance[value][i] += n_symbols * d_covariance[value + 1][i];
        for (int i = 0; i < 4; i++)
            d_covariance[i][value] += n_symbols * d_covariance[i][value + 1];
    }
    d_covariance[0][0] += n_symbols * d_wander_var;
}

void phase_tracker::predict()
{
    d_power += square(d_correction);
    d_lagged += d_correction * d_previous;
    d_previous = std::exchange(d_correction, 0);
    advance(1);
}

void phase_tracker::update(int subcarrier, double removed, cfloat match, float energy)
{
    if (!(energy > 1e-3f))
        return;
    const double k = subcarrier;
    const cfloat left =
        match * std::polar(1.0f, -static_cast<float>(phase() + k * (slope() - removed)));
    const double error = std::clamp(left.imag() / energy, -3.0f, 3.0f);

    std::array<double, 4> lean;
    for (int i = 0; i < 4; i++)
        lean[i] = d_covariance[i][0] + k * d_covariance[i][2];
    const double weight = 1 / (lean[0] + k * lean[2] + 0.5 / energy);
    for (int i = 0; i < 4; i++) {
        d_state[i] += weight * lean[i] * error;
        for (int j = 0; j < 4; j++)
            d_covariance[i][j] -= weight * lean[i] * lean[j];
    }
    d_correction += weight * lean[0] * error;
}

void phase_tracker::finish()
{
    // Stay unsure enough of the drift to follow a jump in it, or to recover from a spoilt frame.
    const double most = 3 * first_clock_ppm * d_drift_per_ppm;
    const double learnt = std::isfinite(d_state[3]) ? std::clamp(d_state[3], -most, most) : 0;
    d_drift_var =
        d_drift_var / 2 + square(learnt - d_drift) + square(clock_step_ppm * d_drift_per_ppm);
    d_drift = learnt;

    // A filter tuned to the oscillator makes uncorrelated corrections; a slow one repeats itself.
    if (d_power > 0 && std::isfinite(d_power))
        d_wander_var = std::clamp(d_wander_var * std::exp(2 * d_lagged / d_power),
                                  square(least_wander), square(most_wander));
}

} // namespace gr::dfrc

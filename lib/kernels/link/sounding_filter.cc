// SPDX-License-Identifier: GPL-3.0-or-later
#include "sounding_filter.h"

#include "kernels/support/vector_ops.h"

namespace gr::dfrc
{
namespace
{

constexpr int doppler_memory = 32;    // frames; also the oldest that a reference gets
constexpr double clear_change = 0.05; // of H, over its power, at which a reference is renewed
constexpr double least_gain = 1.0 / 16;
constexpr double left_by_smoothing = 0.3; // of the noise, typically

} // namespace

sounding_filter::sounding_filter(const frame_layout& l)
    : d_layout(l), d_n_rows(l.n_tx * l.n_rx), d_n_cells(d_n_rows * l.n_subcarriers()),
      d_smoother(l.subcarriers), d_reference(d_n_rows, l.n_subcarriers()), d_mean(d_reference),
      d_smoothed(d_reference), d_aligner(l.subcarriers)
{
}

void sounding_filter::update(const rows<cfloat>& sounded, float error_var, int n_frames)
{
    d_power = std::max<double>(simd::energy(sounded[0], d_n_cells) / d_n_cells - error_var,
                               0.1 * error_var);
    if (n_frames == 0 || n_frames > doppler_memory) {
        d_reference = d_mean = sounded;
        d_mean_error_var = error_var;
        d_age = d_lag = 0;
        if (n_frames == 0)
            d_watched = d_turn_squared = 0;
        return;
    }
    d_age += n_frames;
    follow_doppler(sounded, error_var);
    average(sounded, error_var, n_frames);
}

// The reference is kept until H has moved from it by more than the noise, however slowly it moves.
void sounding_filter::follow_doppler(const rows<cfloat>& sounded, float error_var)
{
    const double change =
        (d_aligner.align(d_reference[0], sounded[0], d_n_rows) - 2 * error_var) / d_power;
    const bool renew =
        d_age >= doppler_memory || change > std::max(clear_change, error_var / d_power);
    if (!renew && d_watched > 0)
        return;
    // change = 2 - 2 J0(x), which is x² / 2 - x⁴ / 32 up to the first zero of J0.
    const double squared = (8 - std::sqrt(64 - 32 * std::min(change, 2.0))) / (d_age * d_age);
    const double weight =
        std::min(d_age / std::min<double>(d_watched + d_age, doppler_memory), 1.0);
    d_turn_squared += weight * (squared - d_turn_squared);
    if (renew) {
        d_watched += d_age;
        d_reference = sounded;
        d_age = 0;
    }
}

double sounding_filter::doppler_hz() const
{
    const double frames_per_second = d_layout.sample_rate / d_layout.frame_len();
    return std::sqrt(std::max(d_turn_squared, 0.0)) / two_pi * frames_per_second;
}

// A recursive mean has less noise, but lags. The gain is the one with the least sum of the two.
void sounding_filter::average(const rows<cfloat>& sounded, float error_var, int n_frames)
{
    const double step_var = d_power * std::max(d_turn_squared, 0.0) / 2, lag = d_lag + n_frames;
    const double drift_var = step_var * lag * lag;
    const double surprise = d_aligner.align(d_mean[0], sounded[0], d_n_rows) /
                            (error_var + d_mean_error_var + drift_var);
    const double before = left_by_smoothing * d_mean_error_var + drift_var;
    const double gain =
        surprise > 2 ? 1 : std::max(before / (before + left_by_smoothing * error_var), least_gain);
    simd::scale(d_mean[0], 1 - gain, d_n_cells, d_mean[0]);
    simd::scale_add(sounded[0], gain, d_n_cells, d_mean[0]);
    d_mean_error_var = (1 - gain) * (1 - gain) * d_mean_error_var + gain * gain * error_var;
    d_lag = (1 - gain) * lag;
}

float sounding_filter::estimate(std::vector<cfloat>& channel)
{
    const frame_layout& l = d_layout;
    d_smoothed = d_mean;
    const float left = d_smoother.smooth(d_smoothed[0], d_n_rows, d_mean_error_var);
    channel.clear();
    for (int k = 0; k < l.n_subcarriers(); k++)
        for (int rx = 0; rx < l.n_rx; rx++)
            for (int tx = 0; tx < l.n_tx; tx++)
                channel.push_back(d_smoothed[tx * l.n_rx + rx][k]);
    return left * d_mean_error_var + d_power * std::max(d_turn_squared, 0.0) / 2 * d_lag * d_lag;
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "phase_tracker.h"

#include <array>
#include <utility>

namespace gr::dfrc
{
namespace
{

constexpr double squared(double x) { return x * x; }

constexpr double first_clock_ppm = 60, most_clock_ppm = 200, clock_step_ppm = 0.1;
constexpr double faded_clock_ppm = 50; // what a channel that changes wholly within a frame feigns
constexpr double first_rate = 0.1, locked_rate = 0.01; // radians a symbol that are left

/// Variances of the random walk's step, in rad² a symbol.
constexpr std::array<float, 6> walk_steps{1e-7f, 2e-6f, 2e-5f, 1.5e-4f, 1e-3f, 1e-2f};

/// An estimated channel makes a pilot's phase this much less sure than the noise alone would.
constexpr float estimate_penalty = 1.5f;

} // namespace

clock_tracker::clock_tracker(const frame_layout& layout)
    : d_drift_per_ppm(1e-6 * two_pi * layout.symbol_len() / layout.fft_len),
      d_drift_var(squared(first_clock_ppm * d_drift_per_ppm))
{
}

// Gauss-Newton on ever more of the frame, so that no step has to undo more than a radian.
double clock_tracker::update(const std::vector<pilot_match>& pilots, bool is_locked)
{
    const double rate_prior = 1 / squared(is_locked ? locked_rate : first_rate);
    const double drift_prior = 1 / squared(most_clock_ppm * d_drift_per_ppm);
    double rate = 0, drift = 0, variance = 0, misfit = 0, energy = 0;
    const bool is_rough = !is_locked || d_drift_var > squared(5 * d_drift_per_ppm);
    int first_halvings = 0;
    for (float time = pilots.empty() ? 0 : pilots.back().time; time > (is_rough ? 12 : 48);
         time /= 2)
        first_halvings++;
    for (int halvings = first_halvings; halvings >= -is_rough; halvings--) {
        const size_t count = pilots.size() >> std::max(halvings, 0);
        double tt = rate_prior, tk = 0, kk = drift_prior;
        double pull_t = -rate_prior * rate, pull_k = -drift_prior * drift;
        misfit = energy = 0;
        for (size_t i = 0; i < count; i++) {
            const auto& [t, k, match, e] = pilots[i];
            const cfloat left = match * std::polar(1.0f, -t * static_cast<float>(rate + k * drift));
            const double weight = 2.0 * e * t * t, pull = 2.0 * left.imag() * t;
            tt += weight;
            tk += weight * k;
            kk += weight * k * k;
            pull_t += pull;
            pull_k += pull * k;
            misfit += abs2(left - e) / (e + 1e-20f) - 2;
            energy += e;
        }
        const double determinant = tt * kk - tk * tk;
        rate += (kk * pull_t - tk * pull_k) / determinant;
        drift += (tt * pull_k - tk * pull_t) / determinant;
        variance = estimate_penalty * tt / determinant;
    }
    if (!std::isfinite(rate + drift + misfit) || !(energy > 0))
        return 0;

    // What the fit leaves beyond the noise is fading, which can look like a drift.
    variance += squared(faded_clock_ppm * d_drift_per_ppm) * std::max(misfit / energy, 0.0);
    d_drift_var += squared(clock_step_ppm * d_drift_per_ppm);
    if (squared(drift) > 25 * (d_drift_var + variance)) // another radio
        d_drift_var = squared(first_clock_ppm * d_drift_per_ppm);
    const double gain = d_drift_var / (d_drift_var + variance),
                 most = most_clock_ppm * d_drift_per_ppm;
    d_drift = std::clamp(d_drift + gain * drift, -most, most);
    d_drift_var *= 1 - gain;
    return std::clamp(rate, -1.0, 1.0);
}

void smooth_phase(const std::vector<cfloat>& matches, std::vector<float>& phases)
{
    constexpr int n_walks = walk_steps.size();
    constexpr float turn = two_pi;
    struct state {
        std::array<float, n_walks> phase, variance;
    };
    const int n = matches.size();
    std::vector<state> filtered(n);
    state now{};
    now.variance.fill(1);
    std::array<float, n_walks> cost{};
    std::array<double, n_walks> spread; // the product of the errors' variances, over the noise's
    spread.fill(1);
    for (int t = 0; t < n; t++) {
        const float angle = std::arg(matches[t]);
        const float noise = estimate_penalty / (2 * std::sqrt(abs2(matches[t])) + 1e-6f);
        for (int i = 0; i < n_walks; i++) {
            const float variance = now.variance[i] + walk_steps[i], total = variance + noise;
            const float apart = angle - now.phase[i];
            const float error =
                apart - turn * static_cast<int>(apart / turn + (apart < 0 ? -0.5f : 0.5f));
            now.phase[i] += variance / total * error;
            now.variance[i] = variance * noise / total;
            cost[i] += error * error / total;
            spread[i] *= total / noise;
        }
        filtered[t] = now;
        if (t % 16 == 15 || t == n - 1)
            for (int i = 0; i < n_walks; i++)
                cost[i] += std::log(std::exchange(spread[i], 1));
    }

    const int best = std::min_element(cost.begin(), cost.end()) - cost.begin();
    phases.resize(n);
    float later = now.phase[best];
    for (int t = n - 1; t >= 0; t--) {
        const float phase = filtered[t].phase[best], variance = filtered[t].variance[best];
        phases[t] = later = phase + variance / (variance + walk_steps[best]) * (later - phase);
    }
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "geometry.h"

#include <numeric>

namespace gr::dfrc::radar
{

void phasors(double start, double step, int count, cfloat* out)
{
    constexpr int run = 8;
    const cdouble turn = std::polar(1.0, step);
    cdouble leap = 1, base = std::polar(1.0, start);
    cfloat within[run];
    for (int i = 0; i < run; i++, leap *= turn)
        within[i] = cfloat(leap);
    for (int first = 0; first < count; first += run, base *= leap)
        for (int i = 0; i < std::min(run, count - first); i++)
            out[first + i] = cfloat(base) * within[i];
}

void geometry::ramp(double start, double step, cfloat* out) const
{
    const int half = n_subcarriers() / 2;
    phasors(start + step * subcarriers[0], step, half, out);
    phasors(start + step * subcarriers[half], step, half, out + half);
}

rows<cfloat> geometry::migration(double speed_mps, double first_time, int count, int width) const
{
    const double rate = speed_phase * relative_step * speed_mps;
    rows<cfloat> ramps(count, width), leap(1, width);
    ramp(0, rate * first_time, ramps[0]);
    for (int filled = 1; filled < count; filled *= 2) {
        const int more = std::min(filled, count - filled);
        ramp(0, rate * filled * frame_symbols, leap[0]);
        modulate({ramps[0], more, width}, leap[0], width, {ramps[filled], more, width});
    }
    return ramps;
}

std::vector<cfloat> steering(const std::vector<double>& phase_per_sine, double sine)
{
    std::vector<cfloat> gains;
    gains.reserve(phase_per_sine.size());
    for (const double phase : phase_per_sine)
        gains.push_back(std::polar(1.0f, static_cast<float>(phase * sine)));
    return gains;
}

std::vector<std::vector<double>> polynomials(const std::vector<char>& used, int count)
{
    const int n = static_cast<int>(used.size());
    count = std::min<int>(count, std::count(used.begin(), used.end(), true));
    std::vector<std::vector<double>> basis;
    std::vector<double> next(used.begin(), used.end());
    const auto dot = [&next](const std::vector<double>& other) {
        return std::inner_product(next.begin(), next.end(), other.begin(), 0.0);
    };
    for (int degree = 0; degree < count; degree++) {
        for (const std::vector<double>& lower : basis) {
            const double share = dot(lower);
            for (int i = 0; i < n; i++)
                next[i] -= share * lower[i];
        }
        const double norm = std::sqrt(dot(next));
        for (double& value : next)
            value /= norm;
        basis.push_back(next);
        for (int i = 0; i < n; i++)
            next[i] *= i - (n - 1) / 2.0;
    }
    return basis;
}

reflector reflector::later(const geometry& axes, double frames) const
{
    reflector moved = *this;
    const double turn = axes.speed_phase * frames * axes.frame_symbols;
    for (int i = 0, n = n_legs(); i < n * n; i++)
        moved.amplitude[i] *= std::polar(1.0, turn * between(i / n, i % n)[speed]);
    for (point& leg : moved.legs)
        leg = axes.later(leg, frames);
    return moved;
}

std::vector<int> reflector::legs_by_power() const
{
    const int n = n_legs();
    std::vector<double> power(n);
    for (int i = 0; i < n * n; i++)
        for (const int leg : {i / n, i % n})
            power[leg] += abs2(amplitude[i]);
    std::vector<int> order(n);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&power](int a, int b) { return power[a] > power[b]; });
    return order;
}

} // namespace gr::dfrc::radar

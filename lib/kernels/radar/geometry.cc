// SPDX-License-Identifier: GPL-3.0-or-later
#include "geometry.h"

#include <numeric>

namespace gr::dfrc::radar
{

void geometry::ramp(double start, double step, cfloat* out) const
{
    const cdouble turn = std::polar(1.0, step);
    cdouble value = std::polar(1.0, start + step * subcarriers[0]);
    for (int k = 0, index = subcarriers[0]; k < n_subcarriers(); index++, value *= turn)
        if (subcarriers[k] == index)
            out[k++] = cfloat(value);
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

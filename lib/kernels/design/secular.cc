// SPDX-License-Identifier: GPL-3.0-or-later
#include "secular.h"

#include <cmath>
#include <limits>

namespace gr::dfrc::design
{

// Newton's method on the sum's inverse root, which is concave, so it never overshoots.
double least_ridge(const double* weights, const double* poles, size_t n, double budget,
                   double start)
{
    constexpr int max_steps = 50;
    if (!(budget > 0))
        return std::numeric_limits<double>::infinity();
    double ridge = start;
    for (int step = 0; step < max_steps; step++) {
        double used = 0, slope = 0;
        for (size_t i = 0; i < n; i++) {
            const double inverse = poles[i] + ridge > 0 ? 1 / (poles[i] + ridge) : 0.0;
            used += weights[i] * inverse * inverse;
            slope += weights[i] * inverse * inverse * inverse;
        }
        const double excess = std::sqrt(used / budget) - 1;
        if (!(excess >= 1e-13))
            break;
        ridge += excess * used / slope;
    }
    return ridge;
}

} // namespace gr::dfrc::design

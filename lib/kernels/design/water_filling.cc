// SPDX-License-Identifier: GPL-3.0-or-later
#include "water_filling.h"

#include "kernels/support/simd.h"

#include <limits>

namespace gr::dfrc::design
{

void water_fill(const double* floors, const double* widths, size_t n, double total, double* out)
{
    // Depths count from the lowest floor, or a shallow fill would be lost to rounding.
    const double lowest = *std::min_element(floors, floors + n);
    double level = std::numeric_limits<double>::max();
    simd::dispatch([&] {
        // Each pass drops the floors above the level, which can only lower it.
        for (;;) {
            double width = 0, volume = 0;
#pragma omp simd reduction(+ : width, volume)
            for (size_t i = 0; i < n; i++) {
                const double floor = floors[i] - lowest, each = widths[i];
                width += floor <= level ? each : 0.0;
                volume += floor <= level ? each * floor : 0.0;
            }
            const double next = (total + volume) / width;
            if (!(next < level))
                break;
            level = next;
        }
        for (size_t i = 0; i < n; i++)
            out[i] = widths[i] * std::max(level - (floors[i] - lowest), 0.0);
    });
}

} // namespace gr::dfrc::design

// SPDX-License-Identifier: GPL-3.0-or-later
#include "error_draws.h"

#include "algebra.h"

namespace gr::dfrc::design
{

void add_errors(stack effective, stack precoder, stack errors, double scale, cdouble* out)
{
    // All subcarriers side by side make one product, with rows long enough for vectors.
    const size_t n = precoder.cols, width = precoder.count * n, n_rx = effective.rows;
    matrices wide(1, precoder.rows, width);
    for (size_t k = 0; k < precoder.count; k++)
        for (size_t tx = 0; tx < precoder.rows; tx++)
            for (size_t s = 0; s < n; s++)
                wide.cells[tx * width + k * n + s] = scale * precoder[k][tx * n + s];
    cdouble* opposite = out + errors.count * n_rx * width;
    for (size_t draw = 0; draw < errors.count; draw++) {
        const matrices moved = product(errors.only(draw), wide);
        const cdouble* mean = effective.data;
        for (size_t first = 0; first < width; first += n)
            for (size_t rx = 0; rx < n_rx; rx++)
                for (size_t s = 0; s < n; s++, mean++) {
                    const cdouble change = moved.cells[rx * width + first + s];
                    *out++ = *mean + change;
                    *opposite++ = *mean - change;
                }
    }
}

} // namespace gr::dfrc::design

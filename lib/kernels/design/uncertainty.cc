// SPDX-License-Identifier: GPL-3.0-or-later
#include "uncertainty.h"

#include "algebra.h"
#include "products.h"
#include "spectra.h"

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
    double *sum = parts(out), *opposite = parts(out + errors.count * n_rx * width);
    matrices moved(1, n_rx, width);
    std::vector<uint32_t> places; // of the effective channel's cells in `moved`
    for (size_t first = 0; first < width; first += n)
        for (size_t rx = 0; rx < n_rx; rx++)
            for (size_t s = 0; s < n; s++)
                places.push_back(rx * width + first + s);
    for (size_t draw = 0; draw < errors.count; draw++) {
        matmul(errors.only(draw), wide, moved.out());
        const double* mean = parts(effective.data);
        for (const uint32_t place : places) {
            const double* change = parts(&moved.cells[place]);
            const double re = mean[0], im = mean[1], more_re = change[0], more_im = change[1];
            sum[0] = re + more_re, sum[1] = im + more_im;
            opposite[0] = re - more_re, opposite[1] = im - more_im;
            mean += 2, sum += 2, opposite += 2;
        }
    }
}

void raise_modes(stack channel, double added, output_stack out)
{
    const size_t n = std::min(channel.rows, channel.cols);
    numbers gains(channel.count * n);
    matrices left(channel.count, channel.rows, n);
    modes(channel, gains.data(), left.out());
    const matrices rows = product(adjoint(left), channel);
    for (double& gain : gains)
        gain = gain > 0 ? std::sqrt(1 + added / gain) : 1;
    left.each([&](cdouble& cell, size_t k, size_t, size_t j) { cell *= gains[k * n + j]; });
    matmul(left, rows, out);
}

} // namespace gr::dfrc::design

// SPDX-License-Identifier: GPL-3.0-or-later
#include "dual_function.h"

#include "water_filling.h"

namespace gr::dfrc::design
{

terms dual_function::operator()(const numbers& x) const
{
    const size_t n = x.size(), m = changes.count, q = changes.rows;
    const double price = x[0];
    auto [lift, whitener] = spectrum_of(weighted_sums(prices, x.data(), 1));
    for (size_t j = 0; j < q; j++) {
        const double value = std::max(lift[j], 1e-17 * price);
        lift[j] = 1 - value / price;
        for (size_t i = 0; i < q; i++)
            whitener.cells[i * q + j] /= std::sqrt(value);
    }
    const matrices whitened = in_frame(changes, whitener);
    matrices directions = whitened, moment(1, q, q);
    for (size_t i = 0; i < q; i++)
        directions.cells[i * q + i] -= 1 / price;
    numbers stretches(m), curvature(m * m);
    stretches[0] = 1 / price;
    for (cdouble& cell : whitener.cells)
        cell *= std::sqrt(snr);
    const filling mean =
        fill_modes({gram, heard, snr / price, whitener.cells.data(), lift.data()}, stretches.data(),
                   directions, moment.cells.data(), curvature.data());

    double elsewhere = mean.power;
    for (size_t i = 0; i < q; i++)
        elsewhere -= moment.cells[i * q + i].real();
    curvature[0] += 2 * elsewhere / (price * price);
    const matrices weighted = product(whitened, moment);
    terms f{mean.earned + dot(budget, x.data(), n), numbers(budget, budget + n), numbers(n * n)};
    numbers mixed(m * n);
    for (size_t a = 0; a < m; a++) {
        const cdouble* change = stack(whitened)[a];
        const double slope = overlap(change, moment.cells.data(), q * q) + stretches[a] * elsewhere;
        add_scaled(mixing + a * n, -slope, n, f.gradient.data());
        for (size_t b = 0; b < m; b++)
            add_scaled(mixing + b * n,
                       curvature[a * m + b] + 2 * overlap(change, stack(weighted)[b], q * q), n,
                       &mixed[a * n]);
    }
    for (size_t i = 0; i < n; i++)
        for (size_t a = 0; a < m; a++)
            add_scaled(&mixed[a * n], mixing[a * n + i], n, &f.hessian[i * n]);
    return f;
}

} // namespace gr::dfrc::design

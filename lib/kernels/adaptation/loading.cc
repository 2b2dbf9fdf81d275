// SPDX-License-Identifier: GPL-3.0-or-later
#include "loading.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <tuple>
#include <vector>

namespace gr::dfrc::adaptation
{

void mean_losses(const double* sinr, int n_draws, int n_cells, const loss_table& table,
                 double* losses)
{
    const int n = table.n_modulations;
    const float rows_per_octave = 10 * std::log10(2.0) / table.step_db,
                unit_row = 0.5 - table.first_db / table.step_db, last_row = table.n_rows - 1;
    std::vector<int> rows(size_t(n_draws) * n_cells);
    for (int& row : rows) {
        const float place =
            unit_row + rows_per_octave * std::log2(static_cast<float>(std::min(*sinr++, 1e30)));
        row = n * static_cast<int>(place > 0 ? std::min(place, last_row) : 0);
    }
    for (int cell = 0; cell < n_cells; cell++, losses += n)
        for (int first = 0; first < n; first += 4) { // four sums at once, in registers
            const int last = n - 1 - first, b = std::min(1, last), c = std::min(2, last),
                      d = std::min(3, last);
            double sums[4] = {};
            for (size_t i = cell; i < rows.size(); i += n_cells) {
                const double* row = table.losses + rows[i] + first;
                sums[0] += row[0], sums[1] += row[b], sums[2] += row[c], sums[3] += row[d];
            }
            for (int i = 0; i <= d; i++)
                losses[first + i] = sums[i] / n_draws;
        }
}

loading_totals load_bits(const loading_problem& p, uint8_t* bits)
{
    // One step raises a group and stream to its next modulation.
    struct step {
        double price, loss, bits;
        int cell, modulation;
    };
    std::vector<step> steps;
    const int n = p.n_modulations, stride = p.n_streams * n;
    const double* group = p.losses;
    for (int g = 0; g < p.n_groups; group += p.group_sizes[g++] * stride)
        for (int stream = 0; stream < p.n_streams; stream++) {
            double price = -std::numeric_limits<double>::infinity(), before = 0;
            for (int m = 0; m < n && price < p.most_loss; m++) {
                double loss = 0;
                for (int k = 0; k < p.group_sizes[g]; k++)
                    loss += group[k * stride + stream * n + m];
                const double more = m ? p.group_sizes[g] * (p.bits[m] - p.bits[m - 1]) : 0;
                if (m && (price = std::max(price, (loss - before) / more)) < p.most_loss)
                    steps.push_back({price, loss - before, more, g * p.n_streams + stream, m});
                before = loss;
            }
        }
    std::sort(steps.begin(), steps.end(), [](const step& a, const step& b) {
        return std::tie(a.price, a.cell, a.modulation) < std::tie(b.price, b.cell, b.modulation);
    });

    loading_totals best;
    size_t n_taken = 0;
    double coded_bits = 0, loss = 0;
    for (size_t i = 0; i < steps.size(); i++) {
        coded_bits += steps[i].bits;
        loss += steps[i].loss;
        const double assumed = 1 - (1 - p.backoff) * (1 - loss / coded_bits);
        const int64_t rate =
            p.rates[std::lower_bound(p.limits, p.limits + p.n_rates, assumed) - p.limits];
        if (coded_bits * rate > best.coded_bits * best.rate)
            best = {rate, coded_bits, loss / coded_bits}, n_taken = i + 1;
    }
    std::fill_n(bits, p.n_groups * p.n_streams, 0);
    for (size_t i = 0; i < n_taken; i++)
        bits[steps[i].cell] = p.bits[steps[i].modulation];
    return best;
}

} // namespace gr::dfrc::adaptation

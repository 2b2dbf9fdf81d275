// SPDX-License-Identifier: GPL-3.0-or-later
// Bit loading's loops. adaptation/loading.py has the method, and adaptation/plain.py says what each
// function does.
#pragma once

#include <gnuradio/dfrc/api.h>

#include <cstdint>

namespace gr::dfrc::adaptation
{

/// What a cell loses of its bits, [SINR][modulation], on an even grid of decibels.
struct loss_table {
    const double* losses;
    int n_rows, n_modulations;
    double first_db, step_db;
};

/// Writes each cell's mean loss over the draws, [cell][modulation]. `sinr` is [draw][cell].
DFRC_API void mean_losses(const double* sinr, int n_draws, int n_cells, const loss_table& table,
                          double* losses);

struct loading_problem {
    const double* losses; ///< [subcarrier][stream][modulation]
    int n_streams, n_modulations, n_groups, n_rates;
    const int64_t* group_sizes;
    const uint8_t* bits;  ///< [modulation], from none upward
    const double* limits; ///< [rate] the most mean loss at which it works, ascending
    const int64_t* rates; ///< [rate], and then a zero
    double most_loss, backoff;
};

struct loading_totals {
    int64_t rate = 0;
    double coded_bits = 0, mean_loss = 0;
};

/// Writes the bits of each [group][stream].
DFRC_API loading_totals load_bits(const loading_problem& problem, uint8_t* bits);

} // namespace gr::dfrc::adaptation

// SPDX-License-Identifier: GPL-3.0-or-later
// The inner loops of the design for several users. design/multiuser/plain.py defines each one.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc::multiuser
{

/// Stacked channels and their precoders, at unit noise. `n_rx` and `n_streams` are for one user.
struct downlink {
    const cdouble* channel;  ///< [subcarrier, user · rx, tx]
    const cdouble* precoder; ///< [subcarrier, tx, user · stream]
    int n_subcarriers, n_users, n_rx, n_tx, n_streams;
};

/// What a WMMSE step weighs besides the channels.
struct objective {
    const double* weights; ///< [user]
    const cdouble* price;  ///< [tx, tx], positive definite
    const cdouble* forms;  ///< [form, tx, tx]
    int n_forms;
};

/// Fills `rates`, [subcarrier, user], in nats.
DFRC_API void user_rates(const downlink& link, double* rates);

/// Fills `directions`, [1 + form, subcarrier, tx, user · stream], and `gram`, [1 + form, 1 + form].
DFRC_API void wmmse_directions(const downlink& link, const objective& goal, cdouble* directions,
                               double* gram);

/// Fills `sinr`, [count, stream], for the precoded channels `effective`, [count, rx, stream].
DFRC_API void lmmse_sinr(const cdouble* effective, int count, int n_rx, int n_streams,
                         double* sinr);

} // namespace gr::dfrc::multiuser

// SPDX-License-Identifier: GPL-3.0-or-later
// The channel predictor's loops. adaptation/prediction.py has the model, and adaptation/plain.py
// says what each function does.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/api.h>

#include <cstdint>

namespace gr::dfrc::adaptation
{

/// Writes `n_reports` earlier channels to `out`, turned by the delay and common phase that best
/// take the last of them to `later`. A channel is [subcarrier][entry].
DFRC_API void turn_to(const cdouble* earlier, int n_reports, const cdouble* later,
                      const int64_t* subcarriers, int n_subcarriers, int n_entries, cdouble* out);

/// The covariances that the reports may have: each model's, plus each ratio of white noise.
struct model_family {
    int n_reports, n_models, n_ratios;
    const double* vectors;     ///< [report][eigenvector][model]
    const double* inverse;     ///< [model][eigenvector][ratio] of the eigenvalues
    const double* determinant; ///< [model][ratio] the geometric mean of the eigenvalues
    const double* models;      ///< [model][steady share, Doppler shift, decay]
    const double* ratios;
    double penalty_above, penalty_below;
};

/// `reports` is [report][n_parts], real and imaginary parts in turn, and lies `lags` before the
/// time to predict. Writes the prediction, and returns its error's variance.
DFRC_API double predict(const double* reports, int n_parts, const double* lags,
                        const model_family& family, double error_var, double* out);

} // namespace gr::dfrc::adaptation

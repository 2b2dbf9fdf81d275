// SPDX-License-Identifier: GPL-3.0-or-later
// The link's own vector kernels, on rows of cells or samples.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc
{

/// A small complex matrix for each bin: a precoder, or an equaliser.
class DFRC_API bin_weights
{
public:
    /// All zero at first.
    bin_weights(int n_outputs, int n_inputs, int n_bins)
        : d_n_inputs(n_inputs), d_parts(2 * n_outputs * n_inputs, n_bins)
    {
    }

    void set(int output, int input, int bin, cfloat weight)
    {
        const int row = 2 * (output * d_n_inputs + input);
        d_parts[row][bin] = weight.real();
        d_parts[row + 1][bin] = weight.imag();
    }

    /// out[bin] = factor · Σ weight(output, i, bin) · inputs[i][offset + bin], for i < n_inputs.
    void apply(int output, const cfloat* const* inputs, int n_inputs, size_t offset, cfloat factor,
               cfloat* out) const;

private:
    int d_n_inputs;
    rows<float> d_parts; ///< [output][input][real, imaginary][bin]
};

/// out[i] = scale · in[i]. Returns the largest |out[i]|².
float scale_and_peak(const cfloat* in, float scale, int n, cfloat* out);

/// Σ x, Σ x² and Σ |x|².
struct sample_sums {
    cfloat values, squares;
    float energy;
};
sample_sums sum_samples(const cfloat* x, int n);

} // namespace gr::dfrc

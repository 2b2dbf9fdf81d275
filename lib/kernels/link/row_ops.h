// SPDX-License-Identifier: GPL-3.0-or-later
// The link's own vector kernels, on rows of cells or samples.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/api.h>

#include <cstdint>

namespace gr::dfrc
{

/// A small complex matrix for each bin: a precoder, or an equaliser.
class DFRC_API bin_weights
{
public:
    /// All zero at first.
    bin_weights(int n_outputs, int n_inputs, int n_bins)
        : d_n_inputs(n_inputs), d_weights(n_outputs * n_inputs, n_bins)
    {
    }

    void set(int output, int input, int bin, cfloat weight)
    {
        d_weights[output * d_n_inputs + input][bin] = weight;
    }

    /// outputs[o][offset + bin] = factor · Σ weight(o, i, bin) · inputs[i][offset + bin], for the
    /// first `n_outputs` and `n_inputs`.
    void apply(const cfloat* const* inputs, int n_inputs, cfloat* const* outputs, int n_outputs,
               size_t offset, cfloat factor = 1) const;

private:
    int d_n_inputs;
    rows<cfloat> d_weights; ///< [output][input][bin]
};

/// out[i] = gains[i] · in[i], for `n` a multiple of padded<float>(1). The last `n_prefix` also go
/// before `out`. Returns the largest magnitude.
float scale_with_prefix(const float* in, const float* gains, int n, int n_prefix, float* out);

/// out[i] = in[i], or 0 unless its magnitude is below `limit`.
void copy_below(const float* in, float limit, int n, float* out);

/// out[i] = z − image · conj(z), for z = in[i] − offset.
void remove_image(const cfloat* in, cfloat offset, cfloat image, int n, cfloat* out);

/// One axis of Gray-coded QAM. Bit i of plane p is planes[p][i], and plane 0 is the sign.
/// The points lie at odd multiples of `step`.
void map_planes(const uint8_t* const* planes, int n_planes, float step, int n, float* values);

/// Undoes that: max-log soft bits within ±127, which near a boundary are gains[i] times the
/// distance to it. Both inputs are spoilt, and have room for padded<float>(n).
void demap_planes(float* values, float* gains, float step, int n, int8_t* const* planes,
                  int n_planes);

/// out[column] = Σ factors[row] · matrix[row][column], for a real matrix whose rows have
/// `n_columns` floats, a multiple of padded<float>(1).
void combine_rows(const cfloat* factors, const float* matrix, int n_rows, int n_columns,
                  cfloat* out);

/// products[i] += x[i + lag] · conj(x[i]), and energies[i] += the mean of their powers, for each
/// of `n_spans` spans of n samples.
void add_lagged(const cfloat* x, int lag, int n, int n_spans, cfloat* products, float* energies);

/// Σ x, Σ x² and Σ |x|².
struct sample_sums {
    cfloat values, squares;
    float energy;
};
sample_sums sum_samples(const cfloat* x, int n);

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "equaliser.h"

#include "kernels/support/simd.h"
#include "samples.h"

#include <utility>

namespace gr::dfrc
{
namespace
{

constexpr double least_sinr = 1e-6; // a stream below this is dead, and gets zero weights

} // namespace

equaliser::equaliser(int n_subcarriers, int n_rx, int n_streams)
    : d_n(n_subcarriers), d_n_rx(n_rx), d_n_streams(n_streams),
      d_matrix(n_streams * n_streams, d_n), d_weights(n_streams * n_rx, d_n),
      d_sinr(n_streams, d_n), d_row(d_n)
{
}

// Gauss-Jordan on all subcarriers at once. The matrices are positive definite: no pivoting.
void equaliser::invert()
{
    for (int pivot = 0; pivot < d_n_streams; pivot++) {
        for (int k = 0; k < d_n; k++)
            d_row[k] = 1 / std::exchange(entry(pivot, pivot)[k], 1).real();
        for (int column = 0; column < d_n_streams; column++)
            for (int k = 0; k < d_n; k++)
                entry(pivot, column)[k] *= d_row[k].real();
        for (int row = 0; row < d_n_streams; row++) {
            if (row == pivot)
                continue;
            for (int k = 0; k < d_n; k++)
                d_row[k] = std::exchange(entry(row, pivot)[k], 0);
            for (int column = 0; column < d_n_streams; column++) {
                cdouble *target = entry(row, column), *source = entry(pivot, column);
                for (int k = 0; k < d_n; k++)
                    target[k] -= d_row[k] * source[k];
            }
        }
    }
}

// With A = GᴴG + σ²I, stream i has gain μ = 1 - σ² A⁻¹[i, i] through A⁻¹Gᴴ, and SINR μ / (1 - μ).
void equaliser::set_joint(const rows<cfloat>& channel, float noise_var)
{
    for (int row = 0; row < d_n_streams; row++)
        for (int column = 0; column < d_n_streams; column++) {
            cdouble* sum = entry(row, column);
            std::fill_n(sum, d_n, row == column ? noise_var : 0);
            for (int rx = 0; rx < d_n_rx; rx++) {
                const cfloat *a = channel[row * d_n_rx + rx], *b = channel[column * d_n_rx + rx];
                for (int k = 0; k < d_n; k++)
                    sum[k] += std::conj(cdouble(a[k])) * cdouble(b[k]);
            }
        }
    invert();

    for (int stream = 0; stream < d_n_streams; stream++)
        for (int rx = 0; rx < d_n_rx; rx++) {
            std::fill(d_row.begin(), d_row.end(), 0);
            for (int column = 0; column < d_n_streams; column++) {
                const cfloat* g = channel[column * d_n_rx + rx];
                for (int k = 0; k < d_n; k++)
                    d_row[k] += entry(stream, column)[k] * std::conj(cdouble(g[k]));
            }
            for (int k = 0; k < d_n; k++) {
                const double error = noise_var * entry(stream, stream)[k].real(), gain = 1 - error;
                const bool alive = gain > least_sinr;
                d_weights[stream * d_n_rx + rx][k] = alive ? cfloat(d_row[k] / gain) : 0;
                d_sinr[stream][k] = alive ? gain / error : 0;
            }
        }
}

void equaliser::set_one_tap(const rows<cfloat>& channel, float noise_var)
{
    d_weights.clear();
    for (int stream = 0; stream < d_n_streams; stream++)
        for (int k = 0; k < d_n; k++) {
            float disturbance = noise_var;
            for (int other = 0; other < d_n_streams; other++)
                disturbance += other == stream ? 0 : abs2(channel[other * d_n_rx + stream][k]);
            const cfloat tap = channel[stream * d_n_rx + stream][k];
            d_sinr[stream][k] = abs2(tap) / disturbance;
            if (d_sinr[stream][k] > least_sinr)
                d_weights[stream * d_n_rx + stream][k] = std::conj(tap) / abs2(tap);
        }
}

void equaliser::apply(int stream, const cfloat* received, cfloat* cells) const
{
    simd::dispatch([&] {
        multiply(d_weights[stream * d_n_rx], received, d_n, cells);
        for (int rx = 1; rx < d_n_rx; rx++)
            multiply<true>(d_weights[stream * d_n_rx + rx], received + rx * d_n, d_n, cells);
    });
}

} // namespace gr::dfrc

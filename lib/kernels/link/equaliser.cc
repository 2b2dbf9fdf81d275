// SPDX-License-Identifier: GPL-3.0-or-later
#include "equaliser.h"

#include "kernels/support/simd.h"

#include <utility>

namespace gr::dfrc
{
namespace
{

constexpr double least_sinr = 1e-6; // a stream below this is dead, and gets zero weights
constexpr double least_error = 1e-12;

} // namespace

equaliser::equaliser(const frame_layout& layout)
    : d_layout(layout), d_n(layout.n_subcarriers()), d_n_rx(layout.n_rx),
      d_matrix(d_n_rx * d_n_rx, d_n), d_solved(d_n_rx, d_n), d_row(d_n),
      d_weights(layout.n_streams, d_n_rx, layout.fft_len), d_sinr(layout.n_streams, layout.fft_len)
{
}

// Gauss-Jordan on all subcarriers at once. The matrices are positive definite: no pivoting.
inline void equaliser::invert()
{
    for (int pivot = 0; pivot < d_n_rx; pivot++) {
        for (int k = 0; k < d_n; k++)
            d_row[k] = 1 / std::exchange(entry(pivot, pivot)[k], 1).real();
        for (int column = 0; column < d_n_rx; column++)
            for (int k = 0; k < d_n; k++)
                entry(pivot, column)[k] *= d_row[k].real();
        for (int row = 0; row < d_n_rx; row++) {
            if (row == pivot)
                continue;
            for (int k = 0; k < d_n; k++)
                d_row[k] = std::exchange(entry(row, pivot)[k], 0);
            for (int column = 0; column < d_n_rx; column++) {
                cdouble *target = entry(row, column), *source = entry(pivot, column);
                for (int k = 0; k < d_n; k++)
                    target[k] -= d_row[k] * source[k];
            }
        }
    }
}

// With R = G Gᴴ + σ²I, a layer g has the gain μ = gᴴ R⁻¹ g through gᴴ R⁻¹, and the SINR μ / (1 -
// μ).
void equaliser::set_joint(const rows<cfloat>& channel, layers used, float noise_var)
{
    simd::dispatch([&] {
        for (int row = 0; row < d_n_rx; row++)
            for (int column = 0; column < d_n_rx; column++) {
                cdouble* sum = entry(row, column);
                std::fill_n(sum, d_n, row == column ? noise_var : 0);
                for (int layer = 0; layer < used.total; layer++) {
                    const cfloat *a = channel[layer * d_n_rx + row],
                                 *b = channel[layer * d_n_rx + column];
                    for (int k = 0; k < d_n; k++)
                        sum[k] += cdouble(a[k]) * std::conj(cdouble(b[k]));
                }
            }
        invert();

        for (int stream = 0; stream < used.count; stream++) {
            const cfloat* g = channel[(used.first + stream) * d_n_rx];
            d_solved.clear();
            std::fill(d_row.begin(), d_row.end(), 0);
            for (int rx = 0; rx < d_n_rx; rx++) {
                for (int other = 0; other < d_n_rx; other++)
                    for (int k = 0; k < d_n; k++)
                        d_solved[rx][k] +=
                            std::conj(cdouble(g[other * d_n + k])) * entry(other, rx)[k];
                for (int k = 0; k < d_n; k++)
                    d_row[k] += d_solved[rx][k] * cdouble(g[rx * d_n + k]);
            }
            for (int k = 0; k < d_n; k++) {
                const double gain = d_row[k].real(), scale = gain > least_sinr ? 1 / gain : 0;
                d_sinr[stream][d_layout.bin(k)] =
                    scale ? gain / std::max(1 - gain, least_error) : 0;
                for (int rx = 0; rx < d_n_rx; rx++)
                    d_weights.set(stream, rx, d_layout.bin(k), cfloat(scale * d_solved[rx][k]));
            }
        }
    });
}

void equaliser::set_one_tap(const rows<cfloat>& channel, layers used, float noise_var)
{
    for (int stream = 0; stream < used.count; stream++)
        for (int k = 0; k < d_n; k++) {
            const int own = used.first + stream, bin = d_layout.bin(k);
            float disturbance = noise_var;
            for (int other = 0; other < used.total; other++)
                disturbance += other == own ? 0 : abs2(channel[other * d_n_rx + stream][k]);
            const cfloat tap = channel[own * d_n_rx + stream][k];
            const bool alive = (d_sinr[stream][bin] = abs2(tap) / disturbance) > least_sinr;
            for (int rx = 0; rx < d_n_rx; rx++)
                d_weights.set(stream, rx, bin,
                              alive && rx == stream ? std::conj(tap) / abs2(tap) : 0);
        }
}

} // namespace gr::dfrc

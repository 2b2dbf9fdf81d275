// SPDX-License-Identifier: GPL-3.0-or-later
#include "estimator.h"

#include "kernels/support/simd.h"
#include "samples.h"

namespace gr::dfrc
{

estimator::estimator(const frame_layout& layout)
    : d_layout(layout), d_smoother(layout.subcarriers),
      d_sounding((layout.header_start - layout.sounding_start) * layout.n_tx,
                 layout.n_subcarriers()),
      d_pilots((layout.payload_start - layout.pilot_start) * layout.n_streams,
               layout.n_subcarriers()),
      d_channel(layout.n_tx * layout.n_rx, layout.n_subcarriers()),
      d_precoded(layout.n_streams * layout.n_rx, layout.n_subcarriers()),
      d_fitted(layout.n_subcarriers())
{
    const int n = layout.n_subcarriers();
    for (int symbol = layout.sounding_start, row = 0; symbol < layout.header_start; symbol++)
        for (int tx = 0; tx < layout.n_tx; tx++)
            multiply(layout.spreading_row(symbol, tx), layout.known_row(symbol, 0), n,
                     d_sounding[row++]);
    std::copy(layout.known_row(layout.pilot_start, 0), layout.known_row(layout.payload_start, 0),
              d_pilots[0]);
}

// The inputs are orthogonal over the symbols, each with `energy`, so correlation is least squares.
void estimator::fit(const rows<cfloat>& cells, int first, int end, const rows<cfloat>& sent,
                    int n_inputs, float energy, rows<cfloat>& gains) const
{
    const int n = d_layout.n_subcarriers(), n_rx = d_layout.n_rx;
    gains.clear();
    simd::dispatch([&] {
        for (int input = 0; input < n_inputs; input++)
            for (int rx = 0; rx < n_rx; rx++) {
                cfloat* gain = gains[input * n_rx + rx];
                for (int symbol = first; symbol < end; symbol++)
                    correlate(sent[(symbol - first) * n_inputs + input], cells[symbol * n_rx + rx],
                              n, gain);
                for (int k = 0; k < n; k++)
                    gain[k] *= 1 / energy;
            }
    });
}

// What the fit leaves of the pilots is noise, with the distortion that the payload will meet too.
float estimator::residual(const rows<cfloat>& cells)
{
    const int n = d_layout.n_subcarriers(), n_rx = d_layout.n_rx, n_streams = d_layout.n_streams;
    const int n_pilots = d_layout.payload_start - d_layout.pilot_start;
    double error = 0, energy = 0;
    for (int symbol = 0; symbol < n_pilots; symbol++)
        for (int rx = 0; rx < n_rx; rx++) {
            std::fill(d_fitted.begin(), d_fitted.end(), 0);
            for (int stream = 0; stream < n_streams; stream++)
                multiply<true>(d_precoded[stream * n_rx + rx],
                               d_pilots[symbol * n_streams + stream], n, d_fitted.data());
            const cfloat* y = cells[(d_layout.pilot_start + symbol) * n_rx + rx];
            for (int k = 0; k < n; k++) {
                error += abs2(y[k] - d_fitted[k]);
                energy += abs2(y[k]);
            }
        }
    const double floor = 1e-7 * energy + 1e-20; // keeps a noiseless link's ratios finite
    return (error + floor) / ((n_pilots - n_streams) * n_rx * n);
}

void estimator::estimate(const rows<cfloat>& cells)
{
    const frame_layout& l = d_layout;
    const float pilot_energy = l.payload_start - l.pilot_start;
    fit(cells, l.pilot_start, l.payload_start, d_pilots, l.n_streams, pilot_energy, d_precoded);
    d_noise_var = residual(cells);
    for (int stream = 0; stream < l.n_streams; stream++)
        d_smoother.smooth(d_precoded[stream * l.n_rx], l.n_rx, d_noise_var / pilot_energy);

    const float sounding_energy = (l.header_start - l.sounding_start) / l.n_tx;
    fit(cells, l.sounding_start, l.header_start, d_sounding, l.n_tx, sounding_energy, d_channel);
    d_smoother.smooth(d_channel[0], l.n_tx * l.n_rx, d_noise_var / sounding_energy);
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel_tracker.h"

#include "kernels/support/vector_ops.h"

#include <utility>

namespace gr::dfrc
{
namespace
{

/// Radians at the band's edge and the frame's end by which the clock may be wrong in a frame.
constexpr double tolerated_slip = 0.03;

/// A change weighs more than noise of its size, since smoothing over frequency does not remove it.
constexpr float change_weight = 2.5f, least_mean_gain = 0.1f;

} // namespace

channel_tracker::channel_tracker(const frame_layout& l)
    : d_layout(l), d_smoother(l.subcarriers), d_clock(l),
      d_blocks(most_training_blocks, rows<cfloat>(l.n_layers() * l.n_rx, l.n_subcarriers())),
      d_terms(d_blocks), d_now(d_blocks[0]), d_mean(d_now), d_aligner(l.subcarriers),
      d_row(l.n_subcarriers())
{
}

void channel_tracker::estimate(symbol_reader& symbols, const frame_grid& grid, float noise_var,
                               bool is_locked)
{
    const frame_layout& l = d_layout;
    d_n_layers = grid.n_layers();
    d_n_blocks = grid.block_starts().size();
    d_n_cells = d_n_layers * l.n_rx * l.n_subcarriers();
    d_noise_var = noise_var;
    d_error_var = noise_var / grid.block_length();

    const double drift = d_clock.drift();
    symbols.read(l.pilot_start, l.payload_end, drift);
    fit_blocks(symbols, grid);
    std::copy_n(d_blocks[0][0], d_n_cells, d_terms[0][0]);
    smooth(d_terms[0], d_error_var);
    match_pilots(symbols, grid, 1);
    d_rate = d_clock.update(d_pilots, is_locked);

    const double slip =
        (d_clock.drift() - drift) * l.subcarriers[0] * (l.payload_end - l.pilot_start);
    if (std::abs(slip) > tolerated_slip) {
        symbols.read(l.pilot_start, l.payload_end, d_clock.drift());
        fit_blocks(symbols, grid);
    }
    fit_polynomial();
    match_pilots(symbols, grid, d_n_blocks);
    fit_phase(grid);
    measure_pilot_error(symbols, grid);
}

// The layers are orthogonal over a block, so correlation is least squares.
void channel_tracker::fit_blocks(const symbol_reader& symbols, const frame_grid& grid)
{
    const int n = d_row.size(), n_rx = d_layout.n_rx, length = grid.block_length();
    for (int block = 0; block < d_n_blocks; block++) {
        const int start = grid.block_starts()[block];
        rows<cfloat>& fitted = d_blocks[block];
        d_times[block] = start + (length - 1) / 2.0f;
        std::fill_n(fitted[0], d_n_cells, 0);
        for (int index = 0; index < length; index++)
            for (int rx = 0; rx < n_rx; rx++) {
                from_bins(d_layout, symbols.bins(start + index, rx), d_row.data());
                for (int layer = 0; layer < d_n_layers; layer++)
                    simd::multiply_conj_add(d_row.data(), grid.training(block, index, layer), n,
                                            fitted[layer * n_rx + rx]);
            }
        simd::scale(fitted[0], 1.0f / length, d_n_cells, fitted[0]);
    }
}

void channel_tracker::smooth(rows<cfloat>& channel, float error_var)
{
    for (int layer = 0; layer < d_n_layers; layer++)
        d_smoother.smooth(channel[layer * d_layout.n_rx], d_layout.n_rx, error_var);
}

/// Replaces `fitted` by its mean with the earlier frames', as far as those still hold: a Kalman
/// step whose process noise is what their difference has beyond the errors. Returns the error's
/// variance.
float channel_tracker::average(cfloat* fitted, float error_var)
{
    float gain = 1;
    if (std::exchange(d_mean_layers, d_n_layers) == d_n_layers) {
        const float apart = d_aligner.align(d_mean[0], fitted, d_n_layers * d_layout.n_rx);
        const float change = std::max(apart - d_mean_error_var - error_var, 0.0f);
        const float before = d_mean_error_var + change_weight * change;
        gain = std::max(before / (before + error_var), least_mean_gain);
    }
    simd::scale(fitted, gain, d_n_cells, fitted);
    simd::scale_add(d_mean[0], 1 - gain, d_n_cells, fitted);
    std::copy_n(fitted, d_n_cells, d_mean[0]);
    return d_mean_error_var = gain * error_var;
}

/// The polynomials, orthogonal over the blocks' times with a mean square of one, at `symbol`.
channel_tracker::per_block channel_tracker::basis(double symbol) const
{
    per_block values{1};
    for (int order = 1; order < d_n_blocks; order++) {
        const float older = order > 1 ? d_norms[order - 1] * values[order - 2] : 0;
        values[order] = ((symbol - d_centres[order]) * values[order - 1] - older) / d_norms[order];
    }
    return values;
}

void channel_tracker::fit_polynomial()
{
    const int n = d_n_blocks;
    for (int order = 1; order < n; order++) { // Stieltjes' procedure
        d_centres[order] = 0;
        d_norms[order] = 1;
        float power = 0;
        for (int block = 0; block < n; block++)
            d_centres[order] += d_times[block] * std::pow(basis(d_times[block])[order - 1], 2) / n;
        for (int block = 0; block < n; block++)
            power += std::pow(basis(d_times[block])[order], 2) / n;
        d_norms[order] = std::sqrt(power);
    }
    d_turns[0] = 1;
    d_variation = 0;
    for (int block = 1; block < n; block++) {
        const cfloat step = simd::inner(d_blocks[block][0], d_blocks[block - 1][0], d_n_cells);
        d_turns[block] = d_turns[block - 1] * std::polar(1.0f, std::arg(step));
    }
    d_error_var /= n;
    for (int order = 0; order < n; order++) {
        cfloat* term = d_terms[order][0];
        std::fill_n(term, d_n_cells, 0);
        for (int block = 0; block < n; block++) {
            const float weight = basis(d_times[block])[order] / n;
            simd::scale_add(d_blocks[block][0], weight * std::conj(d_turns[block]), d_n_cells,
                            term);
        }
        smooth(d_terms[order], order ? d_error_var : average(term, d_error_var));
        d_variation += order ? simd::energy(term, d_n_cells) * d_n_layers / d_n_cells : 0;
    }
}

const rows<cfloat>& channel_tracker::at(double symbol)
{
    const per_block weights = basis(symbol);
    std::copy_n(d_terms[0][0], d_n_cells, d_now[0]);
    for (int order = 1; order < d_n_blocks; order++)
        simd::scale_add(d_terms[order][0], weights[order], d_n_cells, d_now[0]);
    return d_now;
}

/// Compares the tracking pilots with what the first `n_terms` of the polynomial predict.
void channel_tracker::match_pilots(const symbol_reader& symbols, const frame_grid& grid,
                                   int n_terms)
{
    const frame_layout& l = d_layout;
    const float weight = 1 / d_noise_var;
    d_pilots.clear();
    d_expected.clear();
    std::vector<const cfloat*> sent(d_n_layers);
    for (const int symbol : grid.data_symbols()) {
        const per_block weights = n_terms > 1 ? basis(symbol) : per_block{1};
        for (int layer = 0; layer < d_n_layers; layer++)
            sent[layer] = grid.pilot_row(symbol, layer);
        for (const int k : grid.pilots(symbol)) {
            pilot_match pilot{symbol - d_times[0], static_cast<float>(l.subcarriers[k]), 0, 0};
            for (int rx = 0; rx < l.n_rx; rx++) {
                cfloat expected = 0;
                for (int layer = 0; layer < d_n_layers; layer++) {
                    cfloat gain = d_terms[0][layer * l.n_rx + rx][k];
                    for (int order = 1; order < n_terms; order++)
                        gain += weights[order] * d_terms[order][layer * l.n_rx + rx][k];
                    expected += gain * sent[layer][k];
                }
                pilot.match += weight * std::conj(expected) * symbols.bins(symbol, rx)[l.bin(k)];
                pilot.energy += weight * abs2(expected);
                d_expected.push_back(expected);
            }
            d_pilots.push_back(pilot);
        }
    }
}

void channel_tracker::fit_phase(const frame_grid& grid)
{
    const int first = d_layout.pilot_start, n = d_layout.payload_end - first;
    const float origin = d_times[0] - first;
    d_matches.assign(n, 0);
    for (const pilot_match& pilot : d_pilots)
        d_matches[std::lround(pilot.time + origin)] += pilot.match;
    cdouble back = std::polar(1.0, d_rate * origin);
    const cdouble step = std::polar(1.0, -d_rate);
    for (int t = 0; t < n; t++, back *= step)
        d_matches[t] *= cfloat(back);

    // A training block's phase is known far better than a few pilots could tell it.
    const float energy = simd::energy(d_terms[0][0], d_n_cells) / d_noise_var;
    for (int block = 0; block < d_n_blocks; block++)
        std::fill_n(&d_matches[grid.block_starts()[block] - first], grid.block_length(),
                    d_turns[block] *
                        std::polar<float>(energy, -d_rate * (d_times[block] - d_times[0])));
    smooth_phase(d_matches, d_phases);
    for (int t = 0; t < n; t++)
        d_phases[t] += d_rate * (t - origin);
}

void channel_tracker::measure_pilot_error(const symbol_reader& symbols, const frame_grid& grid)
{
    const cfloat* expected = d_expected.data();
    float error = 0;
    for (const int symbol : grid.data_symbols()) {
        const cfloat turn = std::polar(1.0f, phase(symbol));
        for (const int k : grid.pilots(symbol))
            for (int rx = 0; rx < d_layout.n_rx; rx++)
                error += abs2(symbols.bins(symbol, rx)[d_layout.bin(k)] - turn * *expected++);
    }
    d_pilot_error_var = error / std::max<size_t>(d_expected.size(), 1);
}

} // namespace gr::dfrc

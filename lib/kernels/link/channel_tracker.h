// SPDX-License-Identifier: GPL-3.0-or-later
// The precoded channel G = H F at every symbol of a frame.
//
// The training blocks give G at a few times. Its common phase, which the oscillators move from
// symbol to symbol, comes from the tracking pilots. The rest is a polynomial in time through the
// blocks. Each coefficient is smoothed over frequency, which also drops those that are only noise,
// so a still channel gets the mean of all blocks. While neither it nor the precoder changes, that
// mean runs on over the frames.
#pragma once

#include "channel_alignment.h"
#include "frame_grid.h"
#include "phase_tracker.h"
#include "smoother.h"
#include "symbol_reader.h"

namespace gr::dfrc
{

class DFRC_API channel_tracker
{
public:
    explicit channel_tracker(const frame_layout& layout);

    /// Reads the frame's precoded symbols, and estimates. `is_locked` as for clock_tracker.
    void estimate(symbol_reader& symbols, const frame_grid& grid, float noise_var, bool is_locked);

    /// G without its common phase, [layer][rx][subcarrier], at a time in symbols.
    const rows<cfloat>& at(double symbol);

    float phase(int symbol) const { return d_phases[symbol - d_layout.pilot_start]; }

    /// The variance of G over the frame, summed over the layers.
    float variation() const { return d_variation; }

    /// The variance by which a tracking pilot on one antenna differs from what G makes of it.
    float pilot_error_var() const { return d_pilot_error_var; }

    /// What was left of the carrier's offset, in subcarriers.
    double cfo() const { return d_rate / two_pi * d_layout.fft_len / d_layout.symbol_len(); }

    const clock_tracker& clock() const { return d_clock; }

private:
    using per_block = std::array<float, most_training_blocks>;

    void fit_blocks(const symbol_reader& symbols, const frame_grid& grid);
    void smooth(rows<cfloat>& channel, float error_var);
    float average(cfloat* fitted, float error_var);
    void match_pilots(const symbol_reader& symbols, const frame_grid& grid, int n_terms);
    void fit_polynomial();
    per_block basis(double symbol) const;
    void fit_phase(const frame_grid& grid);
    void measure_pilot_error(const symbol_reader& symbols, const frame_grid& grid);

    const frame_layout& d_layout;
    smoother d_smoother;
    clock_tracker d_clock;
    std::vector<rows<cfloat>> d_blocks, d_terms; ///< [block or order][layer][rx][subcarrier]
    rows<cfloat> d_now, d_mean;
    channel_aligner d_aligner;
    int d_mean_layers = 0;
    float d_mean_error_var = 0;
    aligned_vector<cfloat> d_row;

    int d_n_layers = 0, d_n_blocks = 0, d_n_cells = 0;
    float d_noise_var = 0, d_error_var = 0, d_variation = 0, d_pilot_error_var = 0;
    double d_rate = 0;
    per_block d_times{};                                ///< of the blocks' middles
    std::array<cfloat, most_training_blocks> d_turns{}; ///< of each block against the first
    per_block d_centres{}, d_norms{};                   ///< the polynomials' recurrence
    std::vector<pilot_match> d_pilots;
    std::vector<cfloat> d_expected; ///< [pilot][rx], without the common phase
    std::vector<cfloat> d_matches;
    std::vector<float> d_phases;
};

} // namespace gr::dfrc

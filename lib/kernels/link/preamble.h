// SPDX-License-Identifier: GPL-3.0-or-later
// Reads the unprecoded symbols of a frame: the channel, the noise, the version and the header.
#pragma once

#include "header.h"
#include "smoother.h"
#include "symbol_reader.h"

namespace gr::dfrc
{

class DFRC_API preamble_reader
{
public:
    explicit preamble_reader(const frame_layout& layout);

    /// Returns nothing unless there is a valid header of the layout's version.
    std::optional<frame_plan> read(const symbol_reader& symbols);

    /// The version that the last sync symbols stated, or 0 if they were not clearly heard.
    int version();

    /// H by least squares, [tx][rx][subcarrier], and the variance of its error.
    const rows<cfloat>& channel() const { return d_sounded; }
    float channel_error_var() const { return d_noise_var / d_sounding_energy; }

    /// Per cell, smoothed over the frames that had a valid header.
    float noise_var() const { return d_noise_var; }

private:
    struct noise_sum {
        double energy = 0;
        int n_cells = 0;
    };

    cfloat* cells(int symbol, int rx) { return d_cells[symbol * d_layout.n_rx + rx]; }
    noise_sum empty_cells();
    void sound(float noise_var);
    void match(int symbol);
    bool is_frame(float noise_var);
    void remove_slope();
    std::optional<frame_plan> read_header(bool is_sloped);
    void add_difference(int symbol, const cfloat* step, noise_sum& noise);
    void update_noise(noise_sum noise);

    const frame_layout& d_layout;
    const float d_sounding_energy;
    const std::unique_ptr<header_code> d_header_code;
    smoother d_smoother;
    rows<cfloat> d_sent;                ///< [sounding symbol][tx][subcarrier], over their energy
    rows<cfloat> d_cells;               ///< [symbol][rx][subcarrier]
    rows<cfloat> d_sounded, d_smoothed; ///< [tx][rx][subcarrier]
    rows<cfloat> d_broadcast;           ///< [rx][subcarrier] the channel of sync and header
    aligned_vector<cfloat> d_row;
    std::vector<int8_t> d_soft;
    std::vector<uint8_t> d_bits;
    int d_n_steady = 0; ///< frames that d_noise_var rests on
    float d_noise_var = 0, d_noise_floor = 0;
};

} // namespace gr::dfrc

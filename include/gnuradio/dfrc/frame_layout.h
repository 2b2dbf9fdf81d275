// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/dfrc/api.h>

#include <complex>
#include <cstdint>
#include <vector>

namespace gr::dfrc
{

/*!
 * \brief What sits where in a frame.
 *
 * The tables are filled in by gnuradio.dfrc.phy.frame, which defines them. A frame is, in OFDM
 * symbols: sync, sounding, header, precoded pilots, payload, gap, uplink slot.
 */
struct frame_layout {
    int n_tx = 0, n_rx = 0, n_streams = 0, n_users = 0, n_groups = 0;
    int fft_len = 0, cp_len = 0;
    int sounding_start = 0, header_start = 0, pilot_start = 0, payload_start = 0, payload_end = 0;
    int n_symbols = 0;
    bool ofdma = false; ///< users share a frame by subcarrier group; otherwise they take turns
    float scale = 0;    ///< a sample is `scale` times the unnormalised inverse DFT

    std::vector<int> subcarriers;               ///< signed DFT index of each used one, ascending
    std::vector<int> group;                     ///< [subcarrier] loading group
    std::vector<int> group_user;                ///< [group] its user under OFDMA
    std::vector<std::complex<float>> known;     ///< [symbol][stream][subcarrier], 0 on data cells
    std::vector<std::complex<float>> spreading; ///< [symbol < pilot_start][tx][subcarrier]

    int frame_version = 1;
    double sample_rate = 0; ///< in Hz, for the Doppler in reports

    // Version 2 alone. Its training varies from frame to frame; `known` shows the usual pattern.
    bool sdma = false;    ///< users share the same cells, each on layers of its own
    int extra_layers = 0; ///< columns of the precoder beyond n_streams
    std::vector<std::complex<float>> training; ///< [symbol from pilot_start][layer][subcarrier]
    std::vector<uint8_t> tracking;             ///< [payload symbol][subcarrier] 1 on a pilot

    int uplink_symbols = 0; ///< the last of n_symbols, in which the users send
    int n_radar_rx = 0;     ///< antennas that hear them

    int n_layers() const { return n_streams + extra_layers; }
    int n_subcarriers() const { return static_cast<int>(subcarriers.size()); }
    int symbol_len() const { return fft_len + cp_len; }
    int frame_len() const { return n_symbols * symbol_len(); }

    /// Place of used subcarrier `k` in a vector of fft_len bins with DC in the middle.
    int bin(int k) const { return subcarriers[k] + fft_len / 2; }

    /// The user that subcarrier group `g` of frame number `frame` belongs to, short of SDMA.
    int owner(uint32_t frame, int g) const
    {
        return ofdma ? group_user[g] : static_cast<int>(frame % n_users);
    }

    const std::complex<float>* known_row(int symbol, int stream) const
    {
        return &known[(static_cast<size_t>(symbol) * n_streams + stream) * subcarriers.size()];
    }

    const std::complex<float>* spreading_row(int symbol, int tx) const
    {
        return &spreading[(static_cast<size_t>(symbol) * n_tx + tx) * subcarriers.size()];
    }
};

/// Coded bits in a version 1 header. It has one per subcarrier, which sets its length in symbols.
DFRC_API int header_coded_bits(int n_users, int n_groups, int n_streams);

/// The fewest cells that a version 2 header needs.
DFRC_API int header_cells(int n_users, int n_streams, int n_layers);

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// From the samples of one slot to a burst's code blocks, and how well it was heard.
#pragma once

#include "kernels/link/equaliser.h"
#include "kernels/link/ofdm.h"
#include "kernels/link/smoother.h"
#include "slot.h"

#include <optional>

namespace gr::dfrc::uplink
{

struct heard_burst {
    int format;
    /// Samples by which its mean path is later than the slot's grid, if the channel has one.
    std::optional<double> delay;
    double snr_db;                            ///< at one antenna, without the burst's distortion
    std::vector<float> sinr;                  ///< of the combined antennas, by span and subcarrier
    std::vector<std::vector<uint8_t>> blocks; ///< empty where the CRC failed
};

class DFRC_API burst_reader
{
public:
    explicit burst_reader(const slot& shape);

    /// Takes the slot, [antenna][sample]. Returns nothing if its training is not there.
    std::optional<heard_burst> read(const rows<cfloat>& samples, uint32_t frame);

private:
    void demodulate(const rows<cfloat>& samples, int symbol);
    void sound(size_t training, int format, rows<cfloat>& channel);
    std::optional<int> find_format(const rows<cfloat>& samples);
    float equalise(size_t span, heard_burst& burst);
    double guard_noise_var(const rows<cfloat>& samples) const;

    const slot& d_slot;
    const frame_layout& d_link;
    const int d_n_cells; ///< of one symbol at all antennas
    symbol_demodulator d_demodulator;
    smoother d_smoother;
    equaliser d_equaliser;
    mapper d_mapper;
    const std::unique_ptr<codec> d_codec = make_codec(code_family::ldpc);
    rows<cfloat> d_bins;             ///< [antenna][symbol][bin]
    rows<cfloat> d_channel, d_later; ///< [antenna][subcarrier], at a span's two ends
    std::vector<const cfloat*> d_antennas;
    rows<cfloat> d_cells; ///< [symbol][bin]
    rows<float> d_sinr;   ///< likewise
    std::vector<cfloat> d_row;
    std::vector<int8_t> d_soft;
};

} // namespace gr::dfrc::uplink

// SPDX-License-Identifier: GPL-3.0-or-later
// Finds frames by their two sync symbols, and their carrier offset to a fraction of a subcarrier.
//
// The first symbol's equal halves raise a candidate (Schmidl and Cox). A tone does so too, so a
// candidate counts only if the phase step between the two symbols matches on many subcarriers.
#pragma once

#include "ofdm.h"
#include "sample_buffer.h"

#include <optional>

namespace gr::dfrc
{

struct frame_position {
    int64_t start; ///< of the first symbol's prefix, to within half a symbol
    double cfo;    ///< in subcarriers
};

class DFRC_API detector
{
public:
    explicit detector(const frame_layout& layout);

    /// search() covers span() starts, and reads from one symbol before them to reach() after.
    int span() const { return d_n_starts * d_hop; }
    int reach() const { return span() + 3 * d_layout.symbol_len(); }

    /// The first frame that starts in [from, from + span()).
    std::optional<frame_position> search(const sample_buffer& samples, int64_t from);

private:
    void correlate_halves(const sample_buffer& samples, int64_t first);
    std::optional<double> confirm(const sample_buffer& samples, int64_t start, double cfo);

    const frame_layout& d_layout;
    int d_hop, d_window, d_guard, d_n_starts; ///< the hop in samples, the others in hops
    float d_threshold;
    symbol_demodulator d_demodulator;
    std::vector<std::pair<int, cfloat>> d_signature; ///< bin, and conjugate of its phase step
    std::vector<cfloat> d_difference, d_product, d_correlation, d_first, d_second, d_step;
    std::vector<float> d_energy, d_metric;
};

} // namespace gr::dfrc

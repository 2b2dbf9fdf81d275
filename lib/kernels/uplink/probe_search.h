// SPDX-License-Identifier: GPL-3.0-or-later
// Finds a user's probe anywhere in the slot, with a matched filter on each antenna.
#pragma once

#include "slot.h"
#include <gnuradio/fft/fft.h>

#include <optional>

namespace gr::dfrc::uplink
{

class DFRC_API probe_search
{
public:
    explicit probe_search(const slot& shape);

    /// Takes the slot, [antenna][sample]. Returns how many samples after the guard's end the
    /// probe's mean path arrives.
    std::optional<double> find(const rows<cfloat>& samples);

private:
    const slot& d_slot;
    const int d_length, d_size; ///< samples searched, and the transform's
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    std::vector<cfloat> d_filter;
    std::vector<float> d_match;
    std::vector<double> d_energy;
};

} // namespace gr::dfrc::uplink

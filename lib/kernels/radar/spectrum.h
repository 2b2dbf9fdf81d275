// SPDX-License-Identifier: GPL-3.0-or-later
// The two transforms of radar/spectrum.py.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc::radar
{

/// For each slot of an even grid across the band, the tones that make it up, with their weights.
struct band_slots {
    std::vector<std::vector<std::pair<int, cfloat>>> terms;
};

struct spectrum_shape {
    int n_times, n_tones, n_pairs, n_speeds, n_ranges;
};

/// Takes a cube [time][tone][pair] to `cells` [speed][range][pair], by unscaled inverse DFTs of it
/// padded with zeros, and to their mean `power` over the pairs.
DFRC_API void transform_cube(const cfloat* cube, const spectrum_shape& shape, const float* window,
                             const band_slots& slots, cfloat* cells, float* power);

} // namespace gr::dfrc::radar

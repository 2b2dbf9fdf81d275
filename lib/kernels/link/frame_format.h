// SPDX-License-Identifier: GPL-3.0-or-later
// All that differs between the versions of the frame. Other code asks this, not the version.
#pragma once

#include "kernels/codes/codec.h"
#include <gnuradio/dfrc/frame_layout.h>

namespace gr::dfrc
{

struct frame_format {
    /// A short header, and a control block for each user, which can also grant a repair. Otherwise
    /// one long header has the whole plan, in which a user has every stream.
    bool has_control_blocks;
    /// Training blocks as the plan asks, within the payload. Otherwise the layout's `known` table
    /// has all training and pilots.
    bool plans_training;
    /// Each code block takes a slice of every modulation's cells. Otherwise bits fill cells in
    /// order.
    bool slices_blocks;
    code_family best_code;
    int most_cell_bits;
};

inline const frame_format& format_of(const frame_layout& layout)
{
    static constexpr frame_format first{false, false, false, code_family::convolutional, 8},
        second{true, true, true, code_family::ldpc, 10};
    return layout.frame_version == 1 ? first : second;
}

} // namespace gr::dfrc

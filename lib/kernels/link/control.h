// SPDX-License-Identifier: GPL-3.0-or-later
// The control block of version 2, which tells one user how its part of the frame is coded.
//
// It opens that part, on all of the user's own streams, so it has their beamforming gain and costs
// no more when users share a frame. The sender picks its format to suit the loading, and the
// receiver tries each format until the CRC holds.
#pragma once

#include "constellation.h"
#include "frame_grid.h"
#include "kernels/support/span.h"

#include <optional>

namespace gr::dfrc
{

class DFRC_API control_code
{
public:
    control_code(const frame_layout& layout, int user);

    /// How many data symbols the block takes, or nothing if the frame is too short for it.
    std::optional<int> length(const frame_grid& grid, const frame_plan& plan);

    /// Writes a block that fits into the user's `cells`, [stream][symbol][bin].
    void encode(const frame_grid& grid, const frame_plan& plan, cfloat* cells);

    /// Completes a plan that holds a header, and returns how many data symbols the block took.
    std::optional<int> decode(const frame_grid& grid, const cfloat* cells, const float* sinr,
                              frame_plan& plan);

private:
    struct format {
        int bits, n_symbols, n_cells;
    };

    void list_formats(const frame_grid& grid, int n_streams);
    const format& choose(const grant& part) const;
    codec_config config(const format& chosen) const;
    uint64_t key(const frame_plan& plan, const format& chosen) const;
    bool parse(span<const uint8_t> bytes, frame_plan& plan) const;

    const frame_layout& d_layout;
    const int d_user;
    std::vector<int> d_groups; ///< that the user may have
    std::unique_ptr<codec> d_codec = make_codec(code_family::convolutional);
    mapper d_mapper;

    std::vector<int> d_symbols; ///< the grid's data symbols, and the streams, that these are for:
    int d_n_streams = 0, d_n_bytes = 0;
    std::vector<format> d_formats; ///< from the shortest to the most robust
    std::vector<uint32_t> d_places;

    size_t d_last_format = 0;
    std::vector<uint8_t> d_bits;
    std::vector<int8_t> d_soft;
};

} // namespace gr::dfrc

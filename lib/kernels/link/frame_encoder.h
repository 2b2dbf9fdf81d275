// SPDX-License-Identifier: GPL-3.0-or-later
// Builds the layers of a frame, before precoding: training, header, control and coded payload.
#pragma once

#include "arq.h"
#include "control.h"
#include "harq.h"
#include "header.h"
#include "payload_map.h"

namespace gr::dfrc
{

/// What the base station has to send to one user.
struct user_queue {
    arq_sender stream;
    harq_sender blocks;
    std::vector<uint8_t> command = {}; ///< the newest one for its uplink
};

class DFRC_API frame_encoder
{
public:
    struct counters {
        uint64_t blocks_sent = 0, repairs_sent = 0;
    };

    explicit frame_encoder(const frame_layout& layout);

    /// Whether the plan leaves `user` room for a code block.
    bool has_room(const frame_plan& plan, int user);

    /// Builds the frame from the users' queues, and enters their repairs in the plan.
    void encode(frame_plan& plan, std::vector<user_queue>& queues);

    /// The last frame's symbols of one layer: [symbol][fft_len], DC in the middle.
    const cfloat* symbols(int layer) const { return d_cells[layer * d_layout.n_symbols]; }

    const counters& counts() const { return d_counts; }

private:
    struct user_maps {
        control_code control;
        payload_map payload;
    };

    cfloat* row(int layer, int symbol) { return d_cells[layer * d_layout.n_symbols + symbol]; }
    void set_grid(const frame_plan& plan);
    std::optional<int> place(const frame_plan& plan, int user);
    void write_header(const frame_plan& plan);
    void write_filler(const frame_plan& plan);
    size_t write_command(uint32_t frame, const std::vector<uint8_t>& command, span<uint8_t> block);
    void write_user(frame_plan& plan, int user, int n_bits, user_queue& queue);

    const frame_layout& d_layout;
    frame_grid d_grid;
    const std::unique_ptr<header_code> d_header_code;
    std::vector<user_maps> d_users;
    codec_set d_codecs;
    rows<cfloat> d_cells;
    std::vector<uint8_t> d_bits, d_data;
    counters d_counts;
};

} // namespace gr::dfrc

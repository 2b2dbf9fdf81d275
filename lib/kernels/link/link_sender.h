// SPDX-License-Identifier: GPL-3.0-or-later
// The base station's end of the link: PDUs, designs and acknowledgements in; frames out.
#pragma once

#include "arq.h"
#include "frame_encoder.h"

namespace gr::dfrc
{

/// How to send to one user. Under OFDMA only the user's own subcarriers are read.
struct link_design {
    std::vector<cfloat> precoder; ///< [subcarrier][tx][stream]
    std::vector<uint8_t> loading; ///< [group][stream] bits per cell
    user_mode mode;
    std::optional<uint32_t> csi_frame; ///< where its CSI was measured; without, it never ages
};

class DFRC_API link_sender
{
public:
    struct counters {
        uint64_t frames_sent = 0, frames_robust = 0, designs_used = 0, csi_used = 0;
    };

    link_sender(const frame_layout& layout, uint16_t session, size_t queue_bytes, bool retransmit,
                int max_csi_age);

    /// Throws std::invalid_argument unless the design fits the waveform.
    void check(const link_design& design) const;
    void set_design(int user, link_design design);

    arq_sender& queue(int user) { return d_users.at(user).queue; }

    /// The most data that one frame can carry.
    size_t most_frame_bytes() const;

    /// Builds the next frame. The three functions below then describe it.
    void encode();
    const cfloat* symbols(int stream) const { return d_encoder.symbols(stream); }
    const std::vector<cfloat>* new_precoder() const { return d_changed ? &d_precoder : nullptr; }
    std::optional<uint32_t> new_csi_frame() const { return d_new_csi_frame; }

    const counters& counts() const { return d_counts; }

private:
    struct user_state {
        arq_sender queue;
        std::optional<link_design> design;
        bool design_used = false;
        std::optional<uint32_t> last_csi_frame = std::nullopt;
    };

    const link_design& choose_design(int user);

    const frame_layout& d_layout;
    int d_max_csi_age;
    frame_encoder d_encoder;
    frame_header d_header;
    link_design d_robust;
    std::vector<user_state> d_users;
    std::vector<cfloat> d_precoder;
    bool d_changed = false;
    std::optional<uint32_t> d_new_csi_frame;
    counters d_counts;
};

} // namespace gr::dfrc

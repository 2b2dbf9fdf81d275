// SPDX-License-Identifier: GPL-3.0-or-later
// The designs that the base station holds, and which of them each frame uses.
#pragma once

#include "frame_plan.h"
#include "kernels/support/types.h"
#include <gnuradio/dfrc/frame_layout.h>

#include <optional>

namespace gr::dfrc
{

/// How to send a frame. Under OFDMA only the user's own subcarriers are read.
struct link_design {
    std::vector<cfloat> precoder; ///< [subcarrier][tx][layer]
    std::vector<uint8_t> loading; ///< [group][layer] bits per cell
    std::vector<int> streams;     ///< [user] how many layers each has, in the users' order
    std::vector<code_rate> rates; ///< [user]
    code_family code = code_family::convolutional;
    bool one_tap = false;
    int n_training_blocks = 0;         ///< 0 leaves it to the users' Doppler
    std::optional<uint32_t> csi_frame; ///< where its CSI was measured; without, it never ages
};

class DFRC_API schedule
{
public:
    static constexpr int most_slots = 64;

    struct counters {
        uint64_t frames_robust = 0, designs_used = 0, csi_used = 0;
        double csi_age = 0; ///< frames from a sounding to its first use, smoothed
    };

    schedule(const frame_layout& layout, int max_csi_age);

    /// Throws std::invalid_argument unless the design fits the waveform.
    void check(const link_design& design) const;

    /// Under SDMA frames go round slots 0 to n_slots - 1. Otherwise a user's slot is its index.
    void set_design(int slot, int n_slots, link_design design);

    /// What a user without a fresh design gets: one stream, along `beam`, [subcarrier][tx].
    void set_robust_beam(const std::vector<cfloat>& beam);
    void set_robust_coding(int bits, code_rate rate);

    /// Notes that a report came before frame `frame`.
    void heard_from(int user, uint32_t frame, std::optional<double> doppler_hz);

    /// Notes whether data waits for a user, who is then invited if no design serves it.
    void set_backlog(int user, bool has_data) { d_users.at(user).has_data = has_data; }

    /// Fills in the plan for its frame. The two functions below then describe that frame.
    void choose(frame_plan& plan);
    const std::vector<cfloat>* new_precoder() const { return d_changed ? &d_precoder : nullptr; }
    std::optional<uint32_t> new_csi_frame() const { return d_new_csi_frame; }

    /// The plan of a frame in which `user` gets the robust mode.
    frame_plan robust_plan(int user) const;

    /// Makes the next frame's precoder count as new.
    void forget_precoder() { d_precoder.clear(); }

    const counters& counts() const { return d_counts; }

private:
    struct slot_state {
        std::optional<link_design> design;
        bool used = false;
        std::optional<uint32_t> last_csi_frame;
    };
    struct user_state {
        link_design robust;
        std::optional<uint32_t> heard, invited; ///< the last frame of each
        std::optional<double> doppler_hz;
        bool has_data = false;
    };

    bool is_fresh(const slot_state& slot, uint32_t frame) const;
    const link_design& use(slot_state& slot, uint32_t frame);
    const link_design& use_robust(int user, uint32_t frame);
    const link_design& next_shared(uint32_t frame);
    void enter(const link_design& design, frame_plan& plan) const;
    int training_for(const link_design& design, int n_layers) const;

    const frame_layout& d_layout;
    const int d_max_csi_age;
    std::vector<slot_state> d_slots;
    std::vector<user_state> d_users;
    int d_n_slots, d_next_slot = 0;
    std::vector<cfloat> d_precoder;
    bool d_changed = false, d_robust = false;
    std::optional<uint32_t> d_new_csi_frame;
    counters d_counts;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_sender.h"

#include "constellation.h"
#include "precoding.h"

#include <stdexcept>
#include <string>
#include <utility>

namespace gr::dfrc
{

link_sender::link_sender(const frame_layout& layout, uint16_t session, size_t queue_bytes,
                         bool retransmit, int max_csi_age)
    : d_layout(layout), d_max_csi_age(max_csi_age), d_encoder(layout),
      d_users(layout.n_users, {arq_sender(queue_bytes, retransmit), std::nullopt}),
      d_precoder(layout.n_subcarriers() * layout.n_tx * layout.n_streams)
{
    d_robust.precoder = robust_precoder(layout);
    d_robust.loading.resize(layout.n_groups * layout.n_streams);
    for (int group = 0; group < layout.n_groups; group++)
        d_robust.loading[group * layout.n_streams] = 1;
    d_header = {session, 0, std::vector<user_mode>(layout.n_users), d_robust.loading};

    const payload_map map(layout);
    for (int user = 0; user < layout.n_users; user++) {
        d_header.frame = user;
        if (map.allocate(d_header, user).n_blocks == 0)
            throw std::invalid_argument("payload_symbols must be larger: " +
                                        std::to_string(layout.payload_end - layout.payload_start) +
                                        " of them do not hold one code block at BPSK, rate 1/2");
    }
}

void link_sender::check(const link_design& design) const
{
    check_precoder(d_layout, design.precoder);
    if (design.loading.size() != d_robust.loading.size())
        throw std::invalid_argument("loading must have " + std::to_string(d_robust.loading.size()) +
                                    " entries [group, stream], got " +
                                    std::to_string(design.loading.size()));
    for (const uint8_t bits : design.loading)
        if (std::find(cell_bits.begin(), cell_bits.end(), bits) == cell_bits.end())
            throw std::invalid_argument("loading must be 0, 1, 2, 4, 6 or 8 bits, got " +
                                        std::to_string(bits));
    if (design.mode.rate < 0 || design.mode.rate >= static_cast<int>(code_rates.size()))
        throw std::invalid_argument("code_rate must be 1/2, 2/3, 3/4 or 5/6");
}

void link_sender::set_design(int user, link_design design)
{
    check(design);
    d_users.at(user).design = std::move(design);
    d_users[user].design_used = false;
}

size_t link_sender::most_frame_bytes() const
{
    return static_cast<size_t>(d_layout.payload_end - d_layout.payload_start) *
           d_layout.n_subcarriers() * d_layout.n_streams * cell_bits.back() / 8;
}

const link_design& link_sender::choose_design(int user)
{
    user_state& state = d_users[user];
    if (!state.design)
        return d_robust;
    const auto csi_frame = state.design->csi_frame;
    if (csi_frame && static_cast<int32_t>(d_header.frame - *csi_frame) > d_max_csi_age)
        return d_robust;
    if (!state.design_used) {
        state.design_used = true;
        d_counts.designs_used++;
        if (std::exchange(state.last_csi_frame, csi_frame) != csi_frame) {
            d_new_csi_frame = csi_frame;
            d_counts.csi_used++;
        }
    }
    return *state.design;
}

void link_sender::encode()
{
    const int n_streams = d_layout.n_streams, n_weights = d_layout.n_tx * n_streams;
    d_header.frame = d_counts.frames_sent;
    d_changed = d_counts.frames_sent++ == 0;
    d_new_csi_frame.reset();
    bool robust = false;
    for (int k = 0; k < d_layout.n_subcarriers(); k++) {
        const int group = d_layout.group[k], user = d_layout.owner(d_header.frame, group);
        const link_design& design = choose_design(user);
        robust |= &design == &d_robust;
        d_header.modes[user] = design.mode;
        std::copy_n(&design.loading[group * n_streams], n_streams,
                    &d_header.loading[group * n_streams]);
        const cfloat* weights = &design.precoder[k * n_weights];
        d_changed |= !std::equal(weights, weights + n_weights, &d_precoder[k * n_weights]);
        std::copy_n(weights, n_weights, &d_precoder[k * n_weights]);
    }
    d_counts.frames_robust += robust;
    d_encoder.encode(d_header, [this](int user, uint8_t* data, int size) {
        d_users[user].queue.fill(d_header.frame, data, size);
    });
}

} // namespace gr::dfrc

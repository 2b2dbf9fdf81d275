// SPDX-License-Identifier: GPL-3.0-or-later
#include "schedule.h"

#include "precoding.h"

#include <numeric>
#include <stdexcept>
#include <utility>

namespace gr::dfrc
{
namespace
{

/// Under SDMA, frames between the robust ones by which a user that is not served can join.
constexpr uint32_t invitation_interval = 64;

/// Radians that the fastest path turns in a frame: below the first the channel is still, and above
/// the second a third training block gains more than it costs.
constexpr double still_turn = 0.02, fast_turn = 0.35;

constexpr double csi_age_weight = 0.125;

} // namespace

schedule::schedule(const frame_layout& layout, int max_csi_age)
    : d_layout(layout), d_max_csi_age(max_csi_age), d_slots(most_slots), d_users(layout.n_users),
      d_n_slots(layout.n_users)
{
    for (int user = 0; user < layout.n_users; user++) {
        link_design& robust = d_users[user].robust;
        robust.precoder = robust_precoder(layout);
        robust.streams.resize(layout.n_users);
        robust.streams[user] = 1;
        robust.code = format_of(layout).best_code;
    }
}

void schedule::set_robust_beam(const std::vector<cfloat>& beam)
{
    const size_t size = d_layout.n_subcarriers() * d_layout.n_tx;
    if (beam.size() != size)
        throw std::invalid_argument("a fallback's precoder must have " + std::to_string(size) +
                                    " entries [subcarrier, tx], got " +
                                    std::to_string(beam.size()));
    std::vector<cfloat> precoder(size * d_layout.n_layers());
    for (size_t i = 0; i < size; i++)
        precoder[i * d_layout.n_layers()] = beam[i];
    check_precoder(d_layout, precoder);
    for (user_state& user : d_users)
        user.robust.precoder = precoder;
}

void schedule::set_robust_coding(int bits, code_rate rate)
{
    for (user_state& user : d_users) {
        user.robust.rates.assign(d_layout.n_users, rate);
        user.robust.loading.assign(d_layout.n_groups * d_layout.n_layers(), 0);
        for (int group = 0; group < d_layout.n_groups; group++)
            user.robust.loading[group * d_layout.n_layers()] = bits;
    }
}

void schedule::check(const link_design& design) const
{
    const frame_layout& l = d_layout;
    const auto require = [](bool holds, const auto& complaint) {
        if (!holds)
            throw std::invalid_argument(complaint());
    };
    using std::to_string;
    check_precoder(l, design.precoder);
    const size_t n_cells = l.n_groups * l.n_layers(), n_users = l.n_users;
    require(design.loading.size() == n_cells, [&] {
        return "loading must have " + to_string(n_cells) + " entries [group, stream], got " +
               to_string(design.loading.size());
    });
    const auto last =
        std::upper_bound(cell_bits.begin(), cell_bits.end(), format_of(l).most_cell_bits);
    for (const uint8_t bits : design.loading)
        require(std::find(cell_bits.begin(), last, bits) != last, [&] {
            return "loading must be 0, 1 or an even number of bits up to " + to_string(last[-1]) +
                   ", got " + to_string(bits);
        });
    require(design.streams.size() == n_users && design.rates.size() == n_users,
            [&] { return "streams and code_rate need " + to_string(n_users) + " entries [user]"; });
    const int most = *std::max_element(design.streams.begin(), design.streams.end());
    const int total = std::accumulate(design.streams.begin(), design.streams.end(), 0);
    require(most <= l.n_streams && total <= std::min(l.n_layers(), l.n_tx), [&] {
        return "streams must be at most " + to_string(l.n_streams) + " for a user and " +
               to_string(std::min(l.n_layers(), l.n_tx)) + " in all, got " + to_string(most) +
               " and " + to_string(total);
    });
    require(design.code <= format_of(l).best_code,
            [] { return "frame version 1 has only the convolutional code"; });
    for (int user = 0; user < l.n_users; user++)
        require(!design.streams[user] || has_rate(design.code, design.rates[user]), [&] {
            return design.code == code_family::ldpc ? "code_rate must be from 1/20 to 11/12"
                                                    : "code_rate must be 1/2, 2/3, 3/4 or 5/6";
        });
}

void schedule::set_design(int slot, int n_slots, link_design design)
{
    check(design);
    d_slots.at(slot).design = std::move(design);
    d_slots[slot].used = false;
    d_n_slots = n_slots;
    for (int dropped = n_slots; dropped < most_slots; dropped++)
        d_slots[dropped].design.reset();
}

void schedule::heard_from(int user, uint32_t frame, std::optional<double> doppler_hz)
{
    d_users.at(user).heard = frame;
    d_users[user].doppler_hz = doppler_hz;
}

bool schedule::is_fresh(const slot_state& slot, uint32_t frame) const
{
    return slot.design && (!slot.design->csi_frame ||
                           static_cast<int32_t>(frame - *slot.design->csi_frame) <= d_max_csi_age);
}

const link_design& schedule::use(slot_state& slot, uint32_t frame)
{
    const auto csi_frame = slot.design->csi_frame;
    if (!std::exchange(slot.used, true)) {
        d_counts.designs_used++;
        if (std::exchange(slot.last_csi_frame, csi_frame) != csi_frame && csi_frame) {
            d_new_csi_frame = csi_frame;
            const double weight = std::max(1.0 / ++d_counts.csi_used, csi_age_weight);
            d_counts.csi_age +=
                weight * (static_cast<int32_t>(frame - *csi_frame) - d_counts.csi_age);
        }
    }
    return *slot.design;
}

const link_design& schedule::use_robust(int user, uint32_t frame)
{
    d_robust = true;
    d_users[user].invited = frame;
    return d_users[user].robust;
}

const link_design& schedule::next_shared(uint32_t frame)
{
    const auto slots_end = d_slots.begin() + d_n_slots;
    if (std::none_of(d_slots.begin(), slots_end, [&](auto& slot) { return is_fresh(slot, frame); }))
        return use_robust(frame % d_layout.n_users, frame);
    for (int user = 0; user < d_layout.n_users; user++) {
        const user_state& state = d_users[user];
        const auto serves = [&](auto& slot) {
            return is_fresh(slot, frame) && slot.design->streams[user];
        };
        const bool is_unheard =
            !state.heard || frame - *state.heard > static_cast<uint32_t>(d_max_csi_age);
        if ((is_unheard || state.has_data) &&
            (!state.invited || frame - *state.invited >= invitation_interval) &&
            std::none_of(d_slots.begin(), slots_end, serves))
            return use_robust(user, frame);
    }
    while (!is_fresh(d_slots[d_next_slot %= d_n_slots], frame))
        d_next_slot++;
    return use(d_slots[d_next_slot++], frame);
}

int schedule::training_for(const link_design& design, int n_layers) const
{
    if (!format_of(d_layout).plans_training)
        return 1;
    if (design.n_training_blocks)
        return design.n_training_blocks;
    double turn = 0;
    for (int user = 0; user < d_layout.n_users; user++)
        if (const auto hz = d_users[user].doppler_hz; design.streams[user])
            turn = std::max(turn, hz ? two_pi * *hz * d_layout.frame_len() / d_layout.sample_rate
                                     : still_turn);
    // One block of few layers is too short for a good estimate.
    return turn > fast_turn ? 3 : turn < still_turn && n_layers > d_layout.n_streams + 1 ? 1 : 2;
}

/// Adds the design's users to the plan.
void schedule::enter(const link_design& design, frame_plan& plan) const
{
    const frame_layout& l = d_layout;
    const int n_columns = l.n_layers();
    int layer = 0;
    for (int user = 0; user < l.n_users; layer += design.streams[user++]) {
        if (!design.streams[user])
            continue;
        const auto bits = [&](int group, int stream) {
            const bool owned = !l.ofdma || l.group_user[group] == user;
            return owned ? design.loading[group * n_columns + layer + stream] : 0;
        };
        // Where no other user's layers follow, idle last streams need not be the user's.
        int n_streams = !format_of(l).has_control_blocks ? l.n_streams
                        : l.sdma                         ? design.streams[user]
                                                         : 1;
        for (int stream = n_streams; stream < design.streams[user]; stream++)
            for (int group = 0; group < l.n_groups; group++)
                n_streams = bits(group, stream) ? stream + 1 : n_streams;
        grant& part = plan.grants[user];
        part = {layer, n_streams, {}, design.code, design.rates[user], design.one_tap, {}};
        for (int group = 0; group < l.n_groups; group++)
            for (int stream = 0; stream < n_streams; stream++)
                part.loading.push_back(bits(group, stream));
    }
    plan.n_layers = l.sdma ? std::max({layer, layers_in_use(l, design.precoder), 1}) : n_columns;
    plan.n_training_blocks = std::max(plan.n_training_blocks, training_for(design, plan.n_layers));
}

frame_plan schedule::robust_plan(int user) const
{
    frame_plan plan;
    plan.grants.resize(d_layout.n_users);
    enter(d_users[user].robust, plan);
    return plan;
}

void schedule::choose(frame_plan& plan)
{
    const frame_layout& l = d_layout;
    const uint32_t frame = plan.frame;
    const size_t n_weights = l.n_tx * l.n_layers();
    plan.grants.assign(l.n_users, {});
    plan.n_training_blocks = 1;
    d_changed = d_precoder.empty();
    d_precoder.resize(l.n_subcarriers() * n_weights);
    d_new_csi_frame.reset();
    d_robust = false;

    const link_design* design = nullptr;
    for (int k = 0, last_user = -1; k < l.n_subcarriers(); k++) {
        const int user = l.sdma ? 0 : l.owner(frame, l.group[k]);
        if (std::exchange(last_user, user) != user) {
            design = l.sdma                           ? &next_shared(frame)
                     : is_fresh(d_slots[user], frame) ? &use(d_slots[user], frame)
                                                      : &use_robust(user, frame);
            enter(*design, plan);
        }
        const cfloat* weights = &design->precoder[k * n_weights];
        d_changed =
            d_changed || !std::equal(weights, weights + n_weights, &d_precoder[k * n_weights]);
        std::copy_n(weights, n_weights, &d_precoder[k * n_weights]);
    }
    d_counts.frames_robust += d_robust;
}

} // namespace gr::dfrc

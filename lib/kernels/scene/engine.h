// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo.h"
#include "fading_filter.h"
#include "front_end.h"
#include "resampler.h"
#include <gnuradio/dfrc/api.h>

#include <deque>

namespace gr::dfrc::air
{

/*!
 * \brief The whole scene, without the scheduler.
 *
 * It works in pieces of a few symbols, which are fixed within the frame, so the output does not
 * depend on how the input was cut.
 */
class DFRC_API engine
{
public:
    explicit engine(const scene_config& config);

    const scene_config& config() const { return d_config; }
    int n_user_ports() const { return static_cast<int>(d_users.size()) * d_config.n_rx; }
    int n_ports() const { return n_user_ports() + d_config.n_radar_rx; }

    /// Transmitted samples that have gone through.
    int64_t samples() const { return d_time; }

    /// The user's sample at which a transmitted frame would begin without any delay.
    int64_t frame_start(int user, int64_t frame) const;

    void set_noise(float user_var, float radar_var);
    void set_reflectors(const std::vector<scene_reflector>& reflectors);

    /// Without the radar its outputs stay empty and cost nothing.
    void enable_radar(bool enable) { d_has_radar = enable; }

    /// Takes samples [start, end) of every antenna, up to the end of a piece. Returns how many.
    int push(const sample* const* x, int64_t start, int64_t end);

    /// What the last push() gave on a port: a piece, or nothing.
    const row& output(int port) const;

private:
    struct user {
        user(const scene_config& config, const scene_link& link, int size);
        fading_filter filter;
        resampler clock;
        front_end receiver;
        rows out;
    };

    void process_piece();

    const scene_config d_config;
    const int d_size, d_piece_len;
    rows d_in, d_echo_out;
    std::deque<user> d_users;
    echo d_echo;
    front_end d_radar;
    bool d_has_radar = true, d_has_output = false;
    int64_t d_time = 0;
};

} // namespace gr::dfrc::air

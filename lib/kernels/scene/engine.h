// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "echo.h"
#include "front_end.h"
#include "mimo_filter.h"
#include "resampler.h"
#include <gnuradio/dfrc/api.h>

#include <deque>
#include <optional>

namespace gr::dfrc::sim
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

    /// The scene's time in transmitted samples, counting those that were lost on their way here.
    int64_t samples() const { return d_time; }

    bool at_frame_start() const { return d_in[0].empty() && d_time % d_config.frame_len() == 0; }

    /// The user's sample at which the next input sample would arrive without any delay.
    int64_t arrival(int user) const;

    void set_noise(float user_var, float radar_var);

    /// As the block's.
    int64_t set_targets(const std::vector<scene_reflector>& reflectors,
                        const std::vector<scene_body>& bodies, bool restart);

    /// Without the radar its outputs stay empty and cost nothing.
    void enable_radar(bool enable) { d_has_radar = enable; }

    /// Takes samples [start, end) of every antenna, up to the end of a piece. Returns how many.
    int push(const cfloat* const* x, int64_t start, int64_t end);

    /// Says that the next sample starts a frame, `n_lost` whole frames later than the next one due.
    /// Returns whether that cut a piece short, which is then the output.
    bool begin_frame(int64_t n_lost);

    /// Forgets the samples of an unfinished piece, and the last output.
    void discard();

    /// What the last push() gave on a port: a piece, or nothing.
    const stream& output(int port) const;

private:
    struct user {
        user(const scene_config& config, const scene_link& link, int piece_len);
        mimo_filter filter;
        std::optional<echo> echoes; ///< if it has a place
        resampler clock;
        front_end receiver;
        streams out;
        int n_early = 0; ///< outputs still to drop, to undo the filters' latency
    };

    void process_piece();
    void reflect(int n);

    const scene_config d_config;
    const int d_piece_len;
    targets d_targets;
    streams d_in, d_echo_out;
    std::deque<user> d_users;
    std::optional<mimo_filter> d_tx_array, d_echo_paths, d_radar_array;
    echo d_echo;
    resampler d_loop_delay;
    int d_n_early = 0; ///< as a user's, for the echo
    front_end d_radar;
    bool d_has_radar = true, d_has_output = false;
    int64_t d_time = 0, d_processed = 0;
};

} // namespace gr::dfrc::sim

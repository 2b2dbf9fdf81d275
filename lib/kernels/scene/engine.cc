// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine.h"

#include "config_checks.h"
#include "pulse.h"

#include <algorithm>

namespace gr::dfrc::sim
{
namespace
{

int most_taps(const scene_config& config)
{
    int n_taps = 1;
    for (const auto& link : config.links)
        n_taps = std::max(n_taps, link.n_taps);
    return n_taps;
}

/// Whole symbols that, with the longest filter, nearly fill a transform of a power of two.
int piece_len(const scene_config& config)
{
    int size = 512;
    while (size < 3 * config.symbol_len() + 4 * most_taps(config))
        size *= 2;
    return (size - most_taps(config) + 1) / config.symbol_len() * config.symbol_len();
}

void resize(streams& antennas, size_t n)
{
    for (auto& antenna : antennas)
        antenna.resize(n);
}

/// Keeps the first `n` samples, less as many as `n_early` still asks to drop from their front.
void trim(streams& antennas, int n, int& n_early)
{
    const int dropped = std::min(n, n_early);
    resize(antennas, n);
    for (auto& antenna : antennas)
        antenna.erase(antenna.begin(), antenna.begin() + dropped);
    n_early -= dropped;
}

std::optional<mimo_filter> path_filter(const scene_config& c, const scene_paths& paths, int n_rx,
                                       int n_tx)
{
    if (paths.delays.empty())
        return std::nullopt;
    return std::make_optional<mimo_filter>(c, from_paths(c, paths, n_rx, n_tx), piece_len(c));
}

int latency(const std::optional<mimo_filter>& filter) { return filter ? filter->latency() : 0; }

/// That of the echo's paths, which the points and the leakage must match.
int echo_latency(const scene_config& c, const std::optional<mimo_filter>& paths)
{
    return std::max(latency(paths), c.any_signal ? pulse::half_len - 1 : 0);
}

} // namespace

engine::user::user(const scene_config& config, const scene_link& link, int piece_len)
    : filter(config,
             link.taps.empty() ? from_paths(config, link.paths, config.n_rx, config.n_tx)
                               : from_taps(config, link),
             piece_len),
      clock(config.n_rx, link.clock_ratio, link.delay), receiver(link.front_end), out(config.n_rx)
{
    if (link.user)
        echoes.emplace(config, filter.latency(), link.user);
}

engine::engine(const scene_config& config)
    : d_config(checked(config)), d_piece_len(piece_len(config)),
      d_targets{config.reflectors, config.bodies, 0}, d_in(config.n_tx),
      d_echo_out(config.n_radar_rx),
      d_tx_array(path_filter(d_config, d_config.tx_array, config.n_tx, config.n_tx)),
      d_echo_paths(path_filter(d_config, d_config.echo_paths, config.n_radar_rx, config.n_tx)),
      d_radar_array(
          path_filter(d_config, d_config.radar_array, config.n_radar_rx, config.n_radar_rx)),
      d_echo(d_config, echo_latency(d_config, d_echo_paths)),
      d_loop_delay(config.n_radar_rx, 1, config.loop_delay), d_radar(config.radar_front_end)
{
    for (const auto& link : d_config.links) {
        user& added = d_users.emplace_back(d_config, link, d_piece_len);
        added.n_early = latency(d_tx_array) + added.filter.latency();
    }
    d_n_early = latency(d_tx_array) + echo_latency(d_config, d_echo_paths) + latency(d_radar_array);
}

int64_t engine::arrival(int user) const
{
    return std::llround((d_processed + d_in[0].size()) / d_config.links[user].clock_ratio);
}

void engine::set_noise(float user_var, float radar_var)
{
    for (auto& user : d_users)
        user.receiver.set_noise(user_var);
    d_radar.set_noise(radar_var);
}

int64_t engine::set_targets(const std::vector<scene_reflector>& reflectors,
                            const std::vector<scene_body>& bodies, bool restart)
{
    check_targets(reflectors, bodies);
    d_targets = {reflectors, bodies, restart ? d_time : d_targets.start};
    return d_targets.start;
}

int engine::push(const cfloat* const* x, int64_t start, int64_t end)
{
    const int64_t left_in_frame = d_config.frame_len() - d_time % d_config.frame_len();
    const int64_t wanted = std::min<int64_t>(d_piece_len, left_in_frame) - d_in[0].size();
    const int64_t n = std::min(wanted, end - start);
    for (int tx = 0; tx < d_config.n_tx; tx++)
        d_in[tx].insert(d_in[tx].end(), x[tx] + start, x[tx] + start + n);
    d_has_output = n == wanted;
    if (d_has_output)
        process_piece();
    return static_cast<int>(n);
}

bool engine::begin_frame(int64_t n_lost)
{
    const bool cut_short = !d_in[0].empty();
    if (cut_short) {
        process_piece();
        d_has_output = true;
    }
    const int64_t frame_len = d_config.frame_len();
    d_time = ((d_time + frame_len - 1) / frame_len + n_lost) * frame_len;
    return cut_short;
}

void engine::discard()
{
    d_time += d_in[0].size();
    resize(d_in, 0);
    d_has_output = false;
}

void engine::process_piece()
{
    const int n = static_cast<int>(d_in[0].size()), symbol_len = d_config.symbol_len();
    if (!d_config.any_signal) // a symbol may have been cut short
        resize(d_in, (n + symbol_len - 1) / symbol_len * symbol_len);
    transmit(d_config, d_in);
    if (d_tx_array)
        d_tx_array->process(d_in, d_time, d_in);
    for (auto& user : d_users) {
        user.filter.process(d_in, d_time, user.out);
        if (user.echoes)
            user.echoes->process(d_targets, d_in, d_time, user.out);
        trim(user.out, n, user.n_early);
        user.clock.process(user.out);
        user.receiver.process(user.out);
    }
    if (d_has_radar)
        reflect(n);
    d_time += n;
    d_processed += n;
    resize(d_in, 0);
}

void engine::reflect(int n)
{
    if (d_echo_paths)
        d_echo_paths->process(d_in, d_time, d_echo_out);
    else
        for (auto& antenna : d_echo_out) {
            antenna.resize(d_in[0].size());
            set_zero(antenna.data(), antenna.size());
        }
    d_echo.process(d_targets, d_in, d_time, d_echo_out);
    if (d_radar_array)
        d_radar_array->process(d_echo_out, d_time, d_echo_out);
    trim(d_echo_out, n, d_n_early);
    d_loop_delay.process(d_echo_out);
    d_radar.process(d_echo_out);
}

const stream& engine::output(int port) const
{
    static const stream nothing;
    if (!d_has_output)
        return nothing;
    return port < n_user_ports() ? d_users[port / d_config.n_rx].out[port % d_config.n_rx]
                                 : d_echo_out[port - n_user_ports()];
}

} // namespace gr::dfrc::sim

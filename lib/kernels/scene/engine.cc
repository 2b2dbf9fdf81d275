// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine.h"

#include <algorithm>
#include <stdexcept>

namespace gr::dfrc::air
{
namespace
{

void require(bool holds, const char* what)
{
    if (!holds)
        throw std::invalid_argument(std::string("scene_config: ") + what);
}

void check(const scene_front_end& front_end, size_t n_antennas)
{
    require(front_end.gains.size() == n_antennas && front_end.dc.size() == n_antennas,
            "a front end needs a gain and a dc for each antenna");
}

void check(const std::vector<scene_reflector>& reflectors)
{
    for (const auto& r : reflectors)
        require(std::isfinite(r.delay + r.delay_rate + r.angle_rad + r.angle_rate + r.turn),
                "a reflector's path must be finite");
}

const scene_config& checked(const scene_config& c)
{
    require(std::min({c.n_tx, c.n_rx, c.n_radar_rx, c.fft_len, c.frame_symbols}) > 0,
            "antennas, fft_len and frame_symbols must be at least 1");
    require(c.cp_len >= 0 && c.cp_len <= c.fft_len && c.fft_len % 2 == 0,
            "fft_len must be even, and cp_len from 0 to fft_len");
    require(c.loop_delay >= 0, "loop_delay must be at least 0");
    require(c.tx_gains.size() == size_t(c.n_tx), "tx_gains needs n_tx values");
    require(c.leakage.empty() || c.leakage.size() == size_t(c.n_radar_rx) * c.n_tx,
            "leakage needs n_radar_rx * n_tx values, or none");
    require(!c.links.empty(), "links needs at least one user");
    for (const auto& link : c.links) {
        require(link.n_taps > 0 && link.keyframe_len > 0 && !link.taps.empty() &&
                    link.taps.size() % (size_t(c.n_rx) * c.n_tx * link.n_taps) == 0,
                "taps needs whole keyframes of n_rx * n_tx * n_taps values");
        require(link.delay >= 0 && link.delay < 1e8 && std::abs(link.clock_ratio - 1) < 0.1,
                "delay must be from 0 to 1e8 and clock_ratio from 0.9 to 1.1");
        check(link.front_end, c.n_rx);
    }
    check(c.radar_front_end, c.n_radar_rx);
    check(c.reflectors);
    return c;
}

int most_taps(const scene_config& config)
{
    int n_taps = 1;
    for (const auto& link : config.links)
        n_taps = std::max(n_taps, link.n_taps);
    return n_taps;
}

/// A power of two that holds a symbol and wastes little on the filter's overlap.
int transform_size(const scene_config& config)
{
    int size = 512;
    while (size < 3 * config.symbol_len() + 4 * most_taps(config))
        size *= 2;
    return size;
}

} // namespace

engine::user::user(const scene_config& config, const scene_link& link, int size)
    : filter(link, config.n_tx, config.n_rx, size),
      clock(config.n_rx, link.clock_ratio, link.delay), receiver(link.front_end), out(config.n_rx)
{
}

engine::engine(const scene_config& config)
    : d_config(checked(config)), d_size(transform_size(config)),
      d_piece_len((d_size - most_taps(config) + 1) / config.symbol_len() * config.symbol_len()),
      d_in(config.n_tx), d_echo_out(config.n_radar_rx), d_echo(d_config),
      d_radar(config.radar_front_end)
{
    for (const auto& link : d_config.links)
        d_users.emplace_back(d_config, link, d_size);
}

int64_t engine::frame_start(int user, int64_t frame) const
{
    return std::llround(frame * d_config.frame_len() / d_config.links[user].clock_ratio);
}

void engine::set_noise(float user_var, float radar_var)
{
    for (auto& user : d_users)
        user.receiver.set_noise(user_var);
    d_radar.set_noise(radar_var);
}

void engine::set_reflectors(const std::vector<scene_reflector>& reflectors)
{
    check(reflectors);
    d_echo.set_reflectors(reflectors, d_time);
}

int engine::push(const sample* const* x, int64_t start, int64_t end)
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

void engine::process_piece()
{
    transmit(d_config, d_in);
    for (auto& user : d_users) {
        user.filter.process(d_in, user.out);
        user.clock.process(user.out);
        user.receiver.process(user.out);
    }
    if (d_has_radar) {
        d_echo.process(d_in, d_time, d_echo_out);
        d_radar.process(d_echo_out);
    }
    d_time += d_in[0].size();
    for (auto& antenna : d_in)
        antenna.clear();
}

const row& engine::output(int port) const
{
    static const row nothing;
    if (!d_has_output)
        return nothing;
    return port < n_user_ports() ? d_users[port / d_config.n_rx].out[port % d_config.n_rx]
                                 : d_echo_out[port - n_user_ports()];
}

} // namespace gr::dfrc::air

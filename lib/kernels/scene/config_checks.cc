// SPDX-License-Identifier: GPL-3.0-or-later
#include "config_checks.h"

#include <algorithm>
#include <stdexcept>

namespace gr::dfrc::sim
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
    require(front_end.jitter_len > 0, "jitter_len must be at least 1");
}

void check(const scene_config& c, const scene_paths& paths, size_t n_rx, size_t n_tx)
{
    const size_t n = paths.delays.size();
    require(paths.dopplers.size() == n && paths.gains.size() == n * n_rx * n_tx,
            "each path needs a delay, a doppler, and a gain for each pair of antennas");
    for (size_t i = 0; i < n; i++) {
        require(std::abs(paths.delays[i]) < 1e6, "a path's delay must be under 1e6");
        require(
            paths.dopplers[i] == 0 ||
                (c.paths_turn > 0 && std::abs(paths.dopplers[i] * c.paths_turn / c.carrier) < 1e6),
            "a path that moves needs a carrier and a paths_turn, and must move under 1e6");
    }
}

} // namespace

void check_targets(const std::vector<scene_reflector>& reflectors,
                   const std::vector<scene_body>& bodies)
{
    for (const auto& r : reflectors)
        require(std::isfinite(r.delay + r.delay_rate + r.angle_rad + r.angle_rate + r.turn),
                "a reflector's path must be finite");
    for (const auto& b : bodies)
        require(std::isfinite(std::abs(b.start + b.forward) + b.acceleration + b.curvature +
                              b.turn + b.speed) &&
                    b.speed >= 0,
                "a body's path must be finite, and its speed at least 0");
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
        check(c, link.paths, c.n_rx, c.n_tx);
        require(link.n_taps > 0 && link.keyframe_len > 0 &&
                    link.taps.empty() != link.paths.delays.empty() &&
                    link.taps.size() % (size_t(c.n_rx) * c.n_tx * link.n_taps) == 0,
                "a link needs paths, or else taps in whole keyframes of n_rx * n_tx * n_taps");
        require(link.delay >= 0 && link.delay < 1e8 && std::abs(link.clock_ratio - 1) < 0.1,
                "delay must be from 0 to 1e8 and clock_ratio from 0.9 to 1.1");
        require(!link.user || (std::abs(link.user->place) > 0 && link.user->direct_delay >= 0),
                "a user must stand apart from the base station, with a direct_delay of at least 0");
        check(link.front_end, c.n_rx);
    }
    check(c.radar_front_end, c.n_radar_rx);
    check_targets(c.reflectors, c.bodies);
    check(c, c.echo_paths, c.n_radar_rx, c.n_tx);
    check(c, c.tx_array, c.n_tx, c.n_tx);
    check(c, c.radar_array, c.n_radar_rx, c.n_radar_rx);
    return c;
}

} // namespace gr::dfrc::sim

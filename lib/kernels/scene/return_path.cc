// SPDX-License-Identifier: GPL-3.0-or-later
#include "return_path.h"

#include "config_checks.h"
#include "kernels/support/vector_ops.h"

namespace gr::dfrc::sim
{
namespace
{

/// From [any][rx][tx][length] to [any][echo antenna][length].
stream toward_echo_array(const scene_config& c, const stream& down, size_t length)
{
    stream up;
    for (size_t first = 0; first < down.size(); first += c.n_rx * c.n_tx * length)
        for (int antenna = 0; antenna < c.n_radar_rx; antenna++) {
            const int beside = (c.radar_reversed ? c.n_radar_rx - 1 - antenna : antenna) % c.n_tx;
            const cfloat* values = &down[first + beside * length];
            up.insert(up.end(), values, values + length);
        }
    return up;
}

scene_config reversed_scene(const scene_config& down, int user)
{
    scene_config up = checked(down);
    up.n_rx = down.n_radar_rx;
    up.n_tx = 1;
    up.any_signal = true;
    up.links = {down.links.at(user)};
    scene_link& link = up.links[0];
    link.taps = toward_echo_array(down, link.taps, link.n_taps);
    link.paths.gains = toward_echo_array(down, link.paths.gains, 1);
    link.user.reset();
    const scene_front_end& own = down.links[user].front_end;
    link.front_end = {{own.gains[0]}, {0}, 0, -own.cfo, own.phase_step, 0, own.seed + 1};
    up.radar_front_end.noise_var = 0; // the echo has the noise and the DC already
    up.radar_front_end.dc.assign(down.n_radar_rx, 0);
    return up;
}

impulse_response response_of(const scene_config& c)
{
    const scene_link& link = c.links[0];
    return link.taps.empty() ? from_paths(c, link.paths, c.n_rx, 1) : from_taps(c, link);
}

} // namespace

return_path::return_path(const scene_config& config, int user, int64_t time)
    : d_config(reversed_scene(config, user)),
      d_piece_len(std::clamp<int64_t>(config.frame_len() / 8, 1, 440)),
      d_response(response_of(d_config)), d_oscillator(d_config.links[0].front_end),
      d_clock(1, 1 / d_config.links[0].clock_ratio, config.loop_delay),
      d_paths(d_config, d_response, d_piece_len + 1), d_chains(d_config.radar_front_end),
      d_out(config.n_radar_rx), d_ready(config.n_radar_rx), d_time(time),
      d_n_early(d_paths.latency())
{
    if (const int n = config.n_radar_rx; !config.radar_array.delays.empty())
        d_n_early += d_array
                         .emplace(d_config, from_paths(d_config, d_config.radar_array, n, n),
                                  d_piece_len + 1)
                         .latency();
}

void return_path::push(const cfloat* x, int n)
{
    for (stream& antenna : d_ready)
        antenna.erase(antenna.begin(), antenna.begin() + d_taken);
    d_taken = 0;
    for (int count; n; x += count, n -= count) {
        count = std::min<int>(n, d_piece_len - d_in[0].size());
        d_in[0].insert(d_in[0].end(), x, x + count);
        if (d_in[0].size() == size_t(d_piece_len))
            process_piece();
    }
}

void return_path::process_piece()
{
    d_oscillator.process(d_in);
    d_clock.process(d_in);
    const int n = d_in[0].size();
    const bool is_silent = simd::energy(d_in[0].data(), n) == 0;
    if (is_silent && d_silence >= d_response.n_taps) // as it mostly is
        for (stream& antenna : d_out)
            antenna.assign(n, 0);
    else
        d_paths.process(d_in, d_time, d_out);
    d_silence = is_silent ? d_silence + n : 0;
    if (d_array)
        d_array->process(d_out, d_time, d_out);
    d_chains.process(d_out);

    const int dropped = std::min(n, d_n_early);
    for (size_t antenna = 0; antenna < d_out.size(); antenna++)
        d_ready[antenna].insert(d_ready[antenna].end(), d_out[antenna].begin() + dropped,
                                d_out[antenna].end());
    d_n_early -= dropped;
    d_time += n;
    d_in[0].clear();
}

void return_path::add_to(cfloat* const* echo, int n, float gain)
{
    for (size_t antenna = 0; antenna < d_ready.size(); antenna++)
        simd::scale_add(d_ready[antenna].data() + d_taken, gain, n, echo[antenna]);
    d_taken += n;
}

} // namespace gr::dfrc::sim

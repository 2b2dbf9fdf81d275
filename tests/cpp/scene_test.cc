// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/scene/engine.h"

#include <boost/test/unit_test.hpp>

using namespace gr::dfrc;
using sim::stream;
using sim::streams;

namespace
{

scene_front_end plain_front_end(int n_antennas)
{
    scene_front_end front_end;
    front_end.gains.assign(n_antennas, 1);
    front_end.dc.assign(n_antennas, 0);
    return front_end;
}

/// Two antennas to one, with every part of the scene in use.
scene_config busy_scene(double clock_ratio, double delay)
{
    scene_config c;
    c.n_tx = 2, c.n_rx = 1, c.n_radar_rx = 3;
    c.fft_len = 16, c.cp_len = 16, c.frame_symbols = 37;
    c.dac_limit = c.saturation = 1;
    c.tx_gains = {1, {0, 1}};
    c.links = {{stream(3 * 2 * 5, 0.1f), 5, 333, delay, clock_ratio, plain_front_end(1)}};
    c.links[0].taps[12] = 1;
    c.links[0].front_end.cfo = c.links[0].front_end.phase_step = 0.01;
    c.links[0].front_end.noise_var = 0.1f;
    c.carrier = 290;
    c.loop_delay = 7;
    // One flies through the radar and back; the other leaves the longest delay that is kept.
    c.reflectors = {{3.3, -2e-3, 0.5, 1e-3, 3000, 1, true}, {1180, 1e-3, 0, 0, 0, 1, false}};
    // A body with a point and a rod brakes to a halt in a curve, and the user hears them all.
    const scene_part limb{{0.1, 0, 0}, {0.1, 0, 0}, {0, 0, 0.1}, 0, 2, false, 1, 1};
    const scene_part rotor{{}, {0.01, 0, 0}, {0, 0.01, 0}, 1e-3, 0, true, 1, 1};
    c.bodies = {{{2, 0}, -1, 3e-3, -1e-6, 0.1, 5000, true, {limb, rotor}}};
    c.reflectors[0].user_amplitude = 1;
    c.links[0].user = {{1, 0}, 0, 0.1f};
    c.leakage.assign(6, 2);
    c.radar_front_end = plain_front_end(3);
    c.radar_front_end.jitter = {0.1f, -0.2f, 0};
    c.radar_front_end.jitter_len = 7;
    // The first path passes zero delay, and the second ends just short of a whole one.
    c.echo_paths = {stream(3 * 3 * 2, 0.3f), {0.2, 39.99999, 5}, {0.1, 0, -1e-3}};
    c.paths_turn = 3000;
    c.tx_array = {stream(2 * 2 * 2, 0.5f), {-1.01, 1}, {0, 0}};
    c.radar_array = {stream(3 * 3, 0.5f), {0.3}, {0}};
    return c;
}

streams run(const scene_config& config, const stream& signal, int64_t cut)
{
    sim::engine engine(config);
    const cfloat* x[] = {signal.data(), signal.data()};
    streams ports(engine.n_ports());
    for (int64_t taken = 0, end = signal.size(); taken < end;) {
        taken += engine.push(x, taken, std::min(taken + cut, end));
        for (int port = 0; port < engine.n_ports(); port++)
            for (const cfloat value : engine.output(port))
                ports[port].push_back(value);
    }
    return ports;
}

} // namespace

BOOST_AUTO_TEST_CASE(the_output_does_not_depend_on_the_cuts)
{
    stream signal(6 * 37 * 32);
    sim::noise(1).add(signal.data(), signal.size(), 1);
    for (const double ratio : {1.0, 0.95, 1.05})
        for (const double delay : {0.0, 0.999999, 40.0, 2000.5}) {
            const streams whole = run(busy_scene(ratio, delay), signal, signal.size());
            BOOST_TEST((whole == run(busy_scene(ratio, delay), signal, 13)));
            BOOST_TEST(std::abs(whole[0].size() * ratio - signal.size()) < 20);
            BOOST_TEST(whole[1].size() == signal.size());
        }
}

BOOST_AUTO_TEST_CASE(any_signal_waits_for_its_filters)
{
    stream signal(6 * 37 * 32, 1);
    auto config = busy_scene(1, 3);
    config.any_signal = true;
    const streams whole = run(config, signal, signal.size());
    BOOST_TEST((whole == run(config, signal, 13)));
    BOOST_TEST(signal.size() - whole[1].size() < 60);
}

BOOST_AUTO_TEST_CASE(the_phasor_matches_the_library)
{
    double worst = 0;
    for (float turns = -3; turns < 3; turns += 0.0013f)
        worst = std::max(worst, std::abs(std::complex<double>(sim::phasor(turns)) -
                                         std::polar(1.0, 2 * M_PI * turns)));
    BOOST_TEST(worst < 1e-6);
}

BOOST_AUTO_TEST_CASE(tables_of_the_wrong_size_are_refused)
{
    auto config = busy_scene(1, 0);
    config.links[0].taps.pop_back();
    BOOST_CHECK_THROW(sim::engine{config}, std::invalid_argument);
    config = busy_scene(1, 0);
    config.echo_paths.gains.pop_back();
    BOOST_CHECK_THROW(sim::engine{config}, std::invalid_argument);
    config = busy_scene(1, 0);
    config.leakage.pop_back();
    BOOST_CHECK_THROW(sim::engine{config}, std::invalid_argument);
}

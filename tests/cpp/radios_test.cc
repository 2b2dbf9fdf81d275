// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/radios/burst_clock.h"
#include "kernels/radios/frame_ledger.h"
#include "kernels/radios/symbol_equaliser.h"

#include <boost/test/unit_test.hpp>

using namespace gr::dfrc;
using verdict = frame_ledger::verdict;

BOOST_AUTO_TEST_CASE(ledger_settles_each_frame_once_and_in_order)
{
    frame_ledger ledger(7, 1.0);
    for (int i = 0; i < 3; ++i)
        ledger.send(0);
    BOOST_CHECK(ledger.hear({8, 0}, 0) == verdict::late);
    BOOST_CHECK(ledger.hear({7, 3}, 0) == verdict::late);
    BOOST_CHECK(ledger.hear({7, 1}, 0) == verdict::gap);
    BOOST_CHECK(ledger.hear({7, 1}, 0) == verdict::match);
    BOOST_CHECK(ledger.hear({7, 1}, 0) == verdict::late);
    BOOST_TEST(ledger.open() == 1u);
}

BOOST_AUTO_TEST_CASE(ledger_gives_up_only_what_was_open_when_time_ran_out)
{
    frame_ledger ledger(7, 1.0);
    ledger.send(10);
    ledger.send(10.5);
    BOOST_TEST(!ledger.overdue(10.9));
    BOOST_TEST(ledger.overdue(11.1));
    ledger.give_up(11.1);
    ledger.send(11.1);
    BOOST_TEST(ledger.overdue(11.1));
    ledger.give_up(11.1);
    BOOST_TEST(!ledger.overdue(12.0));
    BOOST_TEST(ledger.peer_silent());
    BOOST_CHECK(ledger.hear({7, 2}, 12.0) == verdict::match);
    BOOST_TEST(!ledger.peer_silent());
}

BOOST_AUTO_TEST_CASE(time_keeps_single_samples_on_a_gps_clock)
{
    for (const double rate : {20e6, 15.36e6, 200e6 / 3}) {
        const int64_t second = to_samples(1'800'000'000, 0, rate).sample;
        for (int64_t samples = second - 3; samples < second + 3; ++samples) {
            const auto [seconds, fraction] = to_seconds(samples, rate);
            BOOST_TEST(to_samples(seconds, fraction, rate).sample == samples);
        }
    }
}

BOOST_AUTO_TEST_CASE(time_keeps_a_master_clock_tick)
{
    const auto time = to_samples(1'800'000'000, 12'347 / 200e6, 20e6);
    BOOST_TEST(time.sample == 36'000'000'000'001'235);
    BOOST_TEST(std::abs(time.offset + 0.3) < 1e-6);
}

BOOST_AUTO_TEST_CASE(frames_run_back_to_back_until_they_are_late)
{
    burst_clock clock(100, 1000, 2);
    BOOST_TEST(!clock.running());
    clock.heard(50);
    BOOST_TEST(clock.next() == 1100);
    clock.heard(1150);
    clock.failed(900); // from before the start, however late it is told
    BOOST_TEST(clock.next() == 1200);
    clock.failed(1290);
    BOOST_TEST(clock.next() == 2300);
    clock.heard(5000);
    BOOST_TEST(clock.next() == 6000);
    clock.interrupt();
    clock.heard(5000);
    BOOST_TEST(clock.next() == 6300);
    BOOST_TEST(clock.restarts() == 3u);
    clock.rewind(200);
    BOOST_TEST(clock.next() == 1200);
    clock.failed(1250);
    BOOST_TEST(clock.next() == 2300);
}

BOOST_AUTO_TEST_CASE(equaliser_mixes_channels_and_undoes_late_sampling)
{
    const auto tone = [](int subcarrier, double time) {
        return cfloat(std::polar(1.0, two_pi * subcarrier * time / 16));
    };
    std::vector<cfloat> weights(4 * 16);
    std::fill_n(&weights[0], 16, 2);
    std::fill_n(&weights[16], 16, cfloat(0, 1));
    std::fill_n(&weights[48], 16, -1);
    symbol_equaliser equaliser(2, 16, 4, weights);
    equaliser.set_offset(0.3);
    rows<cfloat> in(2, 20), out(2, 20);
    for (int i = 4; i < 20; ++i) {
        in[0][i] = tone(3, i + 0.3);
        in[1][i] = tone(-5, i + 0.3);
    }
    const cfloat* inputs[] = {in[0], in[1]};
    cfloat* outputs[] = {out[0], out[1]};
    equaliser.apply(inputs, 20, outputs);
    for (int i = 0; i < 20; ++i) {
        BOOST_TEST(std::abs(out[0][i] - 2.f * tone(3, i) - cfloat(0, 1) * tone(-5, i)) < 1e-5);
        BOOST_TEST(std::abs(out[1][i] + tone(-5, i)) < 1e-5);
    }
}

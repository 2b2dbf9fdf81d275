// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/radios/burst_clock.h"
#include "kernels/radios/frame_ledger.h"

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
        const int64_t second = to_samples(1'800'000'000, 0, rate);
        for (int64_t samples = second - 3; samples < second + 3; ++samples) {
            const auto [seconds, fraction] = to_seconds(samples, rate);
            BOOST_TEST(to_samples(seconds, fraction, rate) == samples);
        }
    }
}

BOOST_AUTO_TEST_CASE(bursts_run_back_to_back_until_they_are_late)
{
    burst_clock clock(100, 1000);
    BOOST_TEST(!clock.running());
    clock.heard(50);
    BOOST_TEST(clock.next() == 1100);
    clock.heard(900);
    clock.was_late(); // from before the start
    BOOST_TEST(clock.next() == 1200);
    clock.heard(1200);
    clock.was_late();
    BOOST_TEST(clock.next() == 2200);
    clock.heard(5000);
    BOOST_TEST(clock.next() == 6000);
    BOOST_TEST(clock.restarts() == 2u);
}

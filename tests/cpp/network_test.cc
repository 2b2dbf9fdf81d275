// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/network/flow_queue.h"
#include "kernels/network/router.h"
#include "small_link.h"

#include <arpa/inet.h>
#include <boost/test/unit_test.hpp>

using namespace gr::dfrc;

namespace
{

ip_address address(const char* text)
{
    ip_address parsed;
    BOOST_REQUIRE(inet_pton(AF_INET6, text, parsed.data()) == 1);
    return parsed;
}

ip_header to(const char* text) { return {{}, address(text), false, 0}; }

} // namespace

BOOST_AUTO_TEST_CASE(a_header_gives_its_addresses_and_its_flow)
{
    bytes udp{0x45, 0, 0, 28, 0, 1, 0, 0, 64, 17, 0, 0, 10, 9, 0, 1, 10, 9, 0, 2, // RFC 791
              0,    7, 0, 9,  0, 8, 0, 0};
    const ip_header first = read_ip_header(udp).value();
    BOOST_TEST((first.source == address("::ffff:10.9.0.1")));
    BOOST_TEST((first.destination == address("::ffff:10.9.0.2")));
    udp[5] = 2; // the next packet of that flow
    BOOST_TEST(read_ip_header(udp)->flow == first.flow);
    udp[21] = 8; // another port
    BOOST_TEST(read_ip_header(udp)->flow != first.flow);
    udp[16] = 224;
    BOOST_TEST((read_ip_header(udp)->is_for_many && !first.is_for_many));
    udp.pop_back();
    BOOST_TEST(!read_ip_header(udp));
}

BOOST_AUTO_TEST_CASE(any_packet_is_read_within_its_bounds)
{
    std::mt19937 rng(0);
    int n_read = 0;
    for (int trial = 0; trial < 20 * n_fuzz_trials(); trial++) {
        bytes packet = random_bytes(rng, rng() % 70);
        if (packet.size() > 9 && rng() % 4) { // sound lengths, to get further in
            packet[0] = (rng() % 2 ? 0x40 : 0x60) | rng() % 16;
            packet[2] = packet[4] = packet[7] = 0;
            packet[3] = packet.size();
            packet[5] = packet.size() - 40;
            packet[6] = packet[0] < 0x60 ? 0 : 6;
            packet[9] = 17;
        }
        n_read += read_ip_header(packet).has_value();
    }
    BOOST_TEST(n_read > 4 * n_fuzz_trials());
}

BOOST_AUTO_TEST_CASE(the_longest_route_decides_and_then_what_was_learnt)
{
    router table({{address("fd00::"), 8, 0}, {address("fd09:80::"), 25, 1}});
    table.learn(address("fd09:ff::1"), 2);
    table.learn(address("2001:db8::1"), 2);
    table.learn(address("2001:db8::1"), 3);
    BOOST_TEST(table.user_for(to("fd09:ff::1")).value() == 1);
    BOOST_TEST(table.user_for(to("fd09:7f::1")).value() == 0);
    BOOST_TEST(table.user_for(to("2001:db8::1")).value() == 3);
    BOOST_TEST(!table.user_for(to("2001:db8::2")));
}

BOOST_AUTO_TEST_CASE(overload_costs_packets_and_a_sparse_flow_goes_first)
{
    flow_queue queue(0.02);
    int n_late = 0;
    for (int ms = 0; ms < 250; ms++) {
        for (int i = 0; i < 8; i++) // two flows, of 6 and 2 packets, where there is room for 2
            queue.push(flow_queue::packet(1000, ms), i < 6, ms * 1e-3);
        if (ms % 10 == 9) {
            queue.push({42}, 2, ms * 1e-3);
            BOOST_TEST(queue.pop(ms * 1e-3).size() == 1u);
        }
        for (int i = 0; i < 2; i++)
            n_late += ms - queue.pop(ms * 1e-3).at(0) > 20;
    }
    BOOST_TEST(n_late == 0);
    BOOST_TEST(queue.n_dropped() > 1300u);
}

BOOST_AUTO_TEST_CASE(flows_share_the_bytes_and_each_stays_in_order)
{
    flow_queue queue(1);
    for (int i = 0; i < 200; i++) {
        queue.push(flow_queue::packet(1500, i), 0, 0);
        queue.push(flow_queue::packet(300, i), 1, 0);
    }
    int counts[2] = {};
    while (counts[1] < 200) {
        const flow_queue::packet next = queue.pop(0);
        BOOST_REQUIRE(next.at(0) == counts[next.size() == 300]++);
    }
    BOOST_TEST(std::abs(counts[0] - 40) <= 1);
}

BOOST_AUTO_TEST_CASE(memory_is_bounded_while_the_air_stands_still)
{
    flow_queue queue(0.02);
    queue.push({1}, 0, 0);
    for (int i = 0; i < 300; i++)
        queue.push(flow_queue::packet(60000), 1, 0);
    BOOST_TEST(queue.pop(0).size() == 1u);
    BOOST_TEST(300 - queue.n_dropped() == flow_queue::most_bytes / 60000);
}

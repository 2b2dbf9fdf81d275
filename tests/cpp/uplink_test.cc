// SPDX-License-Identifier: GPL-3.0-or-later
// The uplink's two ends, and all that they read from the air. DFRC_FUZZ_TRIALS fuzzes for longer.
#include "kernels/uplink/listener.h"
#include "kernels/uplink/sender.h"
#include "small_link.h"

#include <boost/test/unit_test.hpp>

using namespace gr::dfrc;
using namespace gr::dfrc::uplink;

namespace
{

constexpr uint16_t session = 7;
constexpr uint32_t sender_id = 99;

int n_trials()
{
    const char* given = std::getenv("DFRC_FUZZ_TRIALS");
    return given ? std::atoi(given) : 3000;
}

frame_layout layout_with_slot(int n_symbols = 20)
{
    frame_layout l = small_layout(2);
    l.n_radar_rx = 3;
    l.uplink_symbols = n_symbols;
    l.n_symbols += n_symbols;
    return l;
}

/// A few bits flipped, a few bytes replaced, and perhaps cut short or made longer.
bytes mutated(std::mt19937& rng, bytes data)
{
    for (int n = rng() % 4; n--;)
        data[rng() % data.size()] ^= 1 << rng() % 8;
    for (int n = rng() % 3; n--;)
        data[rng() % std::min<size_t>(data.size(), 48)] = rng() % 2 ? 0xff : rng();
    if (rng() % 4 == 0)
        data.resize(rng() % (2 * data.size()), rng());
    data.shrink_to_fit();
    return data;
}

/// Three paths with random gains, and random acknowledgements.
link_report random_report(std::mt19937& rng, const frame_layout& l, float noise_var)
{
    std::normal_distribution<float> normal(0, std::sqrt(1.f / 6));
    link_report report{
        session, {0, uint32_t(rng()), uint64_t{rng()} << 12, {}}, {}, {}, noise_var, 0, 25, {}};
    const int n_pairs = l.n_rx * l.n_tx;
    report.channel.resize(l.n_subcarriers() * n_pairs);
    for (int pair = 0; pair < n_pairs; pair++)
        for (const double delay : {2.0, 3.3, 5.1}) {
            const cfloat gain(normal(rng), normal(rng));
            for (int k = 0; k < l.n_subcarriers(); k++)
                report.channel[k * n_pairs + pair] +=
                    gain * cfloat(std::polar(1.0, -two_pi * l.subcarriers[k] * delay / l.fft_len));
        }
    int64_t edge = report.ack.delivered;
    for (int n = 2 * (rng() % 65); n--;)
        report.ack.held.push_back(edge += 1 + rng() % 100'000);
    for (int n = rng() % 65; n--;)
        report.kept.push_back(
            {uint32_t(report.ack.frame - rng() % 511), uint8_t(rng()), uint8_t(rng())});
    report.counts.blocks_ok = rng();
    report.counts.information_bits = rng();
    return report;
}

bool is_finite(const std::vector<cfloat>& values)
{
    return std::all_of(values.begin(), values.end(),
                       [](cfloat z) { return std::isfinite(z.real()) && std::isfinite(z.imag()); });
}

/// A user whose samples reach every echo antenna `delay` later, and whose commands are not lost.
struct loop {
    explicit loop(int delay) : line(delay) {}

    void run(int n_frames, const std::function<void(std::vector<cfloat>&)>& spoil = {})
    {
        const int n = layout.frame_len();
        for (const int end = frame + n_frames; frame < end; frame++) {
            user.follow({session, uint32_t(frame - 1), (frame - 1.0) * n, double(n), 0});
            for (int done = 0, count; done < n; done += count) {
                if (!user.planned())
                    user.plan(false);
                count = std::min(user.planned(), n - done);
                line.resize(line.size() + count);
                user.put_out(&line[line.size() - count], count);
            }
            std::vector<cfloat> heard(line.begin(), line.begin() + n);
            line.erase(line.begin(), line.begin() + n);
            if (spoil)
                spoil(heard);
            const cfloat* antennas[] = {heard.data(), heard.data(), heard.data()};
            station.push(antennas, n);
        }
    }

    const frame_layout layout = layout_with_slot();
    arq_sender queue{1 << 20, true};
    sender user{layout, {0, sender_id}, queue};
    std::vector<bytes> pdus;
    std::vector<link_report> reports;
    listener station{
        layout,
        session,
        {[this](int, const uint8_t* pdu, size_t size) { pdus.emplace_back(pdu, pdu + size); },
         [this](int, const link_report& report) { reports.push_back(report); },
         [this](int, const peer& state) {
             const bytes next = state.next_command().bytes();
             user.obey(next);
         }}};
    std::vector<cfloat> line;
    int frame = 0;
};

} // namespace

BOOST_AUTO_TEST_CASE(a_report_arrives_within_the_error_that_it_states)
{
    std::mt19937 rng(1);
    const frame_layout l = layout_with_slot();
    report_code code(l);
    for (int trial = 0; trial < 100; trial++) {
        const link_report sent = random_report(rng, l, std::pow(10.f, -0.1f * (trial % 50)));
        const bytes packed = code.pack(sent, trial < 50 ? 10'000 : 30);
        const link_report got = code.unpack(packed).value();
        double error = 0;
        for (size_t i = 0; i < sent.channel.size(); i++)
            error += abs2(got.channel[i] - sent.channel[i]) / sent.channel.size();
        BOOST_CHECK_CLOSE(got.channel_error_var, error, 1);
        BOOST_CHECK_LT(error, trial < 50 ? sent.noise_var / 3 : 0.5);
        BOOST_CHECK_CLOSE(got.noise_var, sent.noise_var, 1);
        BOOST_CHECK(got.ack.frame == sent.ack.frame && got.ack.delivered == sent.ack.delivered &&
                    got.ack.held == sent.ack.held && got.kept.size() == sent.kept.size() &&
                    got.counts.information_bits == sent.counts.information_bits);
        BOOST_CHECK(sent.kept.empty() || got.kept.back().frame == sent.kept.back().frame);
    }
}

BOOST_AUTO_TEST_CASE(any_bytes_are_a_finite_report_or_none)
{
    std::mt19937 rng(2);
    const frame_layout l = layout_with_slot();
    report_code code(l);
    int n_taken = 0;
    for (int trial = 0; trial < n_trials(); trial++) {
        link_report sent = random_report(rng, l, 0.01f);
        sent.ack.held.resize(rng() % 2 * sent.ack.held.size());
        sent.kept.resize(rng() % 2 * sent.kept.size());
        const bytes spoilt = mutated(rng, code.pack(sent, 200));
        if (const auto got = code.unpack(spoilt)) {
            BOOST_REQUIRE(got->channel.size() == sent.channel.size() && is_finite(got->channel));
            n_taken++;
        }
    }
    BOOST_CHECK(n_taken > n_trials() / 10 && n_taken < n_trials());
}

BOOST_AUTO_TEST_CASE(a_command_can_be_cut_after_any_byte)
{
    const command sent{true, {-300, 17}, 31, sender_id, {0, 513, (1ull << 47) + 5, {}}};
    command with_ranges = sent;
    for (const int distance : {10, 20, 5000, 70'000})
        with_ranges.ack.held.push_back(sent.ack.delivered + distance);
    const bytes whole = with_ranges.bytes();
    for (size_t size = 0; size <= whole.size(); size++) {
        const auto got = command::read({whole.data(), size});
        BOOST_REQUIRE_EQUAL(got.has_value(), size >= command::least_size);
        if (!got)
            continue;
        BOOST_CHECK(got->wanted.advance == -300 && got->wanted.attenuation_db == 17 &&
                    got->format == 31 && got->ack.delivered == sent.ack.delivered);
        BOOST_CHECK(
            got->ack.held.size() == (size - command::least_size) / 6 * 2 &&
            std::equal(got->ack.held.begin(), got->ack.held.end(), with_ranges.ack.held.begin()));
    }
}

BOOST_AUTO_TEST_CASE(no_command_makes_a_user_send_beyond_full_scale)
{
    std::mt19937 rng(3);
    loop link(0);
    link.run(4);
    const bytes pdu = random_bytes(rng, 200);
    for (int trial = 0; trial < n_trials() / 4; trial++) {
        link.queue.offer(pdu.data(), pdu.size());
        const command sound{true,
                            {int(rng() % 100), 0},
                            int(rng() % 32),
                            sender_id,
                            {0, uint32_t(trial), link.queue.counts().bytes_sent / 2, {}}};
        const bytes spoilt = mutated(rng, sound.bytes());
        link.user.obey(spoilt);
        link.run(1, [](std::vector<cfloat>& heard) {
            for (const cfloat sample : heard)
                if (!(std::abs(sample) < 1.001f))
                    BOOST_FAIL("a sample of " << sample);
        });
    }
    BOOST_CHECK_GT(link.user.counts().bad_commands, 0);
}

BOOST_AUTO_TEST_CASE(any_block_leaves_the_base_station_with_a_sound_command)
{
    std::mt19937 rng(4);
    const frame_layout l = layout_with_slot();
    const slot shape(l);
    report_code code(l);
    int n_pdus = 0, n_reports = 0;
    peer user(shape, code, session,
              {[&](const uint8_t*, size_t) { n_pdus++; },
               [&](const link_report& report) { n_reports += is_finite(report.channel); }});
    for (int trial = 0; trial < n_trials(); trial++) {
        link_report report = random_report(rng, l, 0.1f);
        report.ack.held.clear();
        const bytes piece = code.pack(report, 40), pdu = random_bytes(rng, 20);
        bytes block(block_header::size + piece.size() + 60);
        const block_header header{{int(rng() % 65536) - 32768, 3},
                                  1 + uint32_t(trial / 2),
                                  uint16_t(trial),
                                  false,
                                  rng() % 4 > 0,
                                  rng() % 4 > 0,
                                  piece.size()};
        header.write(block.data());
        std::copy(piece.begin(), piece.end(), &block[block_header::size]);
        arq_sender queue(1 << 20, true);
        queue.offer(pdu.data(), pdu.size());
        queue.fill(0, 0, &block[block.size() - 60], 60);
        std::rotate(block.begin(), block.end() - 60,
                    block.end()); // its fields too are at the front
        block = trial % 2 ? mutated(rng, block) : block;
        std::rotate(block.begin(), block.begin() + std::min<size_t>(60, block.size()), block.end());

        user.next_turn();
        user.take({int(rng() % 32),
                   1.0 * (rng() % 32),
                   20,
                   {100},
                   {trial % 2 ? block : mutated(rng, block)}});
        const bytes next = user.next_command().bytes();
        BOOST_REQUIRE(command::read(next));
    }
    BOOST_CHECK(n_pdus > 0 && n_reports > 0 && user.counts().malformed > 0);
}

BOOST_AUTO_TEST_CASE(a_user_joins_from_anywhere_in_the_window_and_rides_out_nans)
{
    for (const int delay : {0, 41, 600}) {
        std::mt19937 rng(delay);
        loop link(delay);
        std::vector<bytes> sent;
        for (int i = 0; i < 20; i++) {
            sent.push_back(random_bytes(rng, 1 + rng() % 500));
            link.queue.offer(sent.back().data(), sent.back().size());
        }
        link.user.offer(random_report(rng, link.layout, 0.01f));
        link.run(12);
        link.run(40, [&](std::vector<cfloat>& heard) {
            for (int i = 0; i < 300; i++)
                heard[rng() % heard.size()] = i % 2 ? cfloat(NAN, INFINITY) : cfloat(9e6f, 1e30f);
        });
        link.run(200);
        BOOST_CHECK_LE(std::abs(link.user.counts().used.advance - (delay - 3)), 1);
        BOOST_CHECK(link.pdus == sent);
        BOOST_CHECK_EQUAL(link.reports.size(), 1);
    }
}

BOOST_AUTO_TEST_CASE(a_slot_too_short_for_a_block_is_refused)
{
    BOOST_CHECK_THROW(slot(layout_with_slot(5)), std::invalid_argument);
    BOOST_CHECK_NO_THROW(slot(layout_with_slot(6)));
}

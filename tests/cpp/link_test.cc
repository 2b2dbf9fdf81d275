// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/link/link_receiver.h"
#include "kernels/link/link_sender.h"
#include "kernels/link/symbol_sender.h"

#include <boost/test/unit_test.hpp>

#include <limits>
#include <random>

using namespace gr::dfrc;
using bytes = std::vector<uint8_t>;

namespace
{

bytes random_bytes(std::mt19937& rng, size_t size)
{
    bytes data(size);
    std::generate(data.begin(), data.end(), std::ref(rng));
    return data;
}

/// A small 2×2 frame with orthogonal training. The real tables come from Python.
frame_layout small_layout(int version)
{
    frame_layout l;
    l.n_tx = l.n_rx = l.n_streams = 2;
    l.frame_version = version;
    l.sample_rate = 1e6;
    l.n_users = 1;
    l.n_groups = 3;
    l.fft_len = 32;
    l.cp_len = 7;
    l.scale = 0.05f;
    l.group_user = {0, 0, 0};
    for (int k = -12; k <= 12; k++)
        if (k) {
            l.group.push_back(l.n_subcarriers() / 8);
            l.subcarriers.push_back(k);
        }
    const int n = l.n_subcarriers();
    l.sounding_start = 2;
    l.header_start = 4;
    l.pilot_start =
        l.header_start +
        ((version == 1 ? header_coded_bits(1, 3, 2) : header_cells(1, 2, 2)) + n - 1) / n;
    l.payload_start = l.pilot_start + 4 / version;
    l.n_symbols = l.payload_end = l.payload_start + 24 * version;

    std::mt19937 rng(0);
    for (int symbol = 0; symbol < l.n_symbols; symbol++)
        for (int i = 0; i < 2; i++)
            for (int k = 0; k < n; k++) {
                const cfloat point = std::polar<float>(1, rng() % 4 * two_pi / 4),
                             cover = i * symbol % 2 ? -1 : 1;
                if (symbol >= l.pilot_start)
                    l.training.push_back(1);
                if (symbol >= l.payload_start && i == 0)
                    l.tracking.push_back(k % 12 == symbol % 12);
                if (symbol < l.pilot_start) {
                    const bool used =
                        i == 0 && symbol < l.header_start && (symbol || l.subcarriers[k] % 2 == 0);
                    l.known.push_back(used ? point : 0);
                    l.spreading.push_back((symbol == 3 ? cover : 1) * std::sqrt(0.5f));
                } else if (symbol < l.payload_start) {
                    l.known.push_back(cover);
                } else {
                    l.known.push_back(k % 12 == symbol % 12 ? point : 0);
                }
            }
    return l;
}

/// Sender and receiver joined by two cables.
struct cabled_link {
    const frame_layout layout;
    link_sender sender{layout, 1, 1 << 20, true, 100};
    symbol_sender radio{layout, 1};
    std::vector<bytes> delivered;
    link_receiver receiver{
        layout,
        {0, 5, 1, 1, 2},
        {[this](const uint8_t* pdu, size_t size) { delivered.emplace_back(pdu, pdu + size); },
         [this](const link_report& report) {
             sender.acknowledge(0, {report.ack, report.kept, report.doppler_hz});
         },
         [](uint32_t, const cells_by_kind&) {}}};

    /// Sends one frame, of which samples [first, end) are replaced by `garbage` times noise.
    void send(std::mt19937& rng, int first = 0, int end = 0, float garbage = 0)
    {
        sender.encode();
        if (sender.designs().new_precoder())
            radio.precoder.set(*sender.designs().new_precoder());
        rows<cfloat> samples(2, layout.frame_len());
        cfloat* antennas[] = {samples[0], samples[1]};
        radio.send(sender.encoder().symbols(0), 0, layout.n_symbols, antennas, 0);
        std::normal_distribution<float> noise;
        for (int tx = 0; tx < 2; tx++) {
            for (int i = first; i < end; i++)
                samples[tx][i] = {garbage * noise(rng), garbage * noise(rng)};
        }
        const cfloat* received[] = {samples[0], samples[1]};
        receiver.push(received, 0, layout.frame_len());
        receiver.flush();
    }
};

void cross_a_link_whose_loading_changes_and_whose_frames_are_hit(int version)
{
    std::mt19937 rng(1);
    cabled_link link{small_layout(version)};
    std::vector<bytes> sent;
    for (int i = 0; i < 40; i++) {
        sent.push_back(random_bytes(rng, 1 + rng() % 500));
        link.sender.queue(0).offer(sent.back().data(), sent.back().size());
    }
    const float garbage[] = {0, 1e-30f, 1, 3e6f, 1e30f, std::numeric_limits<float>::quiet_NaN()};
    for (int frame = 0; frame < 150; frame++) {
        link_design design;
        design.streams = {2};
        design.rates = {convolutional_rates[frame % 4]};
        design.one_tap = frame % 3 == 0;
        design.n_training_blocks = frame % 5;
        if (version > 1 && frame % 7) {
            design.code = code_family::ldpc;
            design.rates = {{least_rate + int(rng() % (most_rate - least_rate)), rate_steps}};
        }
        for (int k = 0; k < link.layout.n_subcarriers(); k++)
            design.precoder.insert(design.precoder.end(), {0.7f, 0, 0, 0.7f});
        for (int cell = 0; cell < 6; cell++)
            design.loading.push_back(cell_bits[rng() % 5]);
        link.sender.designs().set_design(0, 1, design);
        const int first = rng() % link.layout.frame_len();
        const int length = frame < 60 && frame % 2 ? rng() % (link.layout.frame_len() - first) : 0;
        link.send(rng, first, first + length, garbage[rng() % 6]);
    }
    BOOST_TEST(link.sender.queue(0).counts().bytes_resent > 0u);
    BOOST_TEST((link.receiver.flush().payload.blocks_repaired > 0) == (version > 1));
    BOOST_TEST(link.delivered == sent);
}

} // namespace

BOOST_AUTO_TEST_CASE(pdus_cross_in_frames_of_either_version)
{
    for (const int version : {1, 2})
        cross_a_link_whose_loading_changes_and_whose_frames_are_hit(version);
}

BOOST_AUTO_TEST_CASE(arq_delivers_in_order_through_losses_both_ways)
{
    std::mt19937 rng(2);
    arq_sender sender(1 << 20, true);
    arq_receiver receiver(7);
    std::vector<bytes> sent, delivered;
    for (uint32_t frame = 0; frame < 6000; frame++) {
        if (const bytes pdu = random_bytes(rng, 1 + rng() % 1500);
            frame < 3500 && sender.offer(pdu.data(), pdu.size()))
            sent.push_back(pdu);
        bytes block(20 + rng() % 2000);
        sender.fill(frame, 0, block.data(), block.size());
        if (rng() % 4)
            receiver.accept(block.data(), block.size(), [&](const uint8_t* pdu, size_t size) {
                delivered.emplace_back(pdu, pdu + size);
            });
        if (rng() % 300 == 0 || frame > 5000)
            sender.acknowledge(receiver.state(frame));
    }
    BOOST_TEST(sent.size() > 2000u);
    BOOST_TEST(delivered == sent);
    BOOST_TEST(sender.queued_bytes() == 0u);
}

BOOST_AUTO_TEST_CASE(a_new_receiver_gets_nothing_that_the_old_one_may_have_had)
{
    arq_sender sender(1 << 20, true);
    arq_receiver old(1), fresh(2);
    for (uint8_t n = 0; n < 4; n++)
        sender.offer(bytes(100, n).data(), 100);
    sender.acknowledge(old.state(0));
    bytes block(170), heard;
    const auto note = [&](const uint8_t* pdu, size_t) { heard.push_back(*pdu); };
    for (uint32_t frame = 1; frame < 4; frame++) {
        sender.fill(frame, 0, block.data(), block.size());
        fresh.accept(block.data(), block.size(), note);
        sender.acknowledge(fresh.state(frame));
    }
    BOOST_TEST(heard == bytes({2, 3}));
    BOOST_TEST(sender.counts().pdus_discarded == 2u);
}

BOOST_AUTO_TEST_CASE(nonsense_in_a_block_stays_within_bounds)
{
    std::mt19937 rng(3);
    for (int trial = 0; trial < 3000; trial++) {
        arq_receiver receiver(1);
        bytes block = random_bytes(rng, rng() % 64);
        for (uint8_t& byte : block)
            byte = rng() % 5 ? 0 : byte % 16;
        size_t total = 0;
        receiver.accept(block.data(), block.size(),
                        [&](const uint8_t*, size_t size) { total += size; });
        BOOST_TEST(total <= block.size());
    }
}

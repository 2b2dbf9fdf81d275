// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/link/bit_fields.h"
#include "kernels/link/link_receiver.h"
#include "kernels/link/link_sender.h"
#include "kernels/link/symbol_sender.h"
#include "small_link.h"

#include <boost/test/unit_test.hpp>

#include <limits>
#include <random>

using namespace gr::dfrc;

namespace
{

/// Sender and receiver joined by two cables.
struct cabled_link {
    const frame_layout layout;
    link_sender sender{layout, 1, 1 << 20, true, 100};
    symbol_sender radio{layout, 1};
    std::vector<bytes> delivered{};
    link_receiver receiver{
        layout,
        {0, 5, 1, 1, 2},
        {[this](const uint8_t* pdu, size_t size) { delivered.emplace_back(pdu, pdu + size); },
         [this](const link_report& report) {
             if (sender.frames_sent())
                 sender.acknowledge(0, {report.ack, report.kept, report.doppler_hz});
         },
         [](uint32_t, const cells_by_kind&) {}}};

    /// Sends one frame, of which samples [first, end) are replaced by `garbage` times noise.
    void send(std::mt19937& rng, int first = 0, int end = 0, float garbage = 0)
    {
        sender.encode();
        if (sender.designs().new_precoder())
            radio.precoder.set(*sender.designs().new_precoder());
        carry(sender.encoder().symbols(0), rng, first, end, garbage);
    }

    /// `cells` is [layer][symbol][bin].
    void carry(const cfloat* cells, std::mt19937& rng, int first = 0, int end = 0,
               float garbage = 0)
    {
        rows<cfloat> samples(2, layout.frame_len());
        cfloat* antennas[] = {samples[0], samples[1]};
        radio.send(cells, 0, layout.n_symbols, antennas, 0);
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

/// Any values that the fields of a header and a control block can hold, on a grid that exists.
frame_plan random_plan(std::mt19937& rng, const frame_layout& layout, uint32_t frame)
{
    const auto below = [&](int end) { return static_cast<int>(rng() % end); };
    grant part;
    part.n_streams = layout.frame_version == 1 ? 2 : 1 + below(2);
    part.code =
        layout.frame_version == 1 || below(2) ? code_family::convolutional : code_family::ldpc;
    part.rate = part.code == code_family::ldpc ? code_rate{below(128), rate_steps}
                                               : convolutional_rates[below(4)];
    part.one_tap = below(2);
    part.repair = {below(below(2) ? 4 : 512), uint8_t(rng()), below(128), below(2) * below(128)};
    for (int cell = 0; cell < layout.n_groups * part.n_streams; cell++) // 3 names no modulation
        part.loading.push_back(below(50) ? cell_bits[below(cell_bits.size())] : 3);
    return {uint16_t(below(20) == 0), below(20) ? frame : uint32_t(rng()), 2, 1 + below(4), {part}};
}

/// Sends frames whose checksums hold, whatever their fields say, and returns the counters.
link_receiver::counters fuzz_plans(int version)
{
    std::mt19937 rng(4);
    cabled_link link{small_layout(version)};
    const frame_layout& l = link.layout;
    std::vector<cfloat> precoder;
    for (int k = 0; k < l.n_subcarriers(); k++)
        precoder.insert(precoder.end(), {0.7f, 0, 0, 0.7f});
    link.radio.precoder.set(precoder);
    frame_encoder encoder(l);
    frame_grid grid(l);
    control_code control(l, 0);
    const auto header = make_header_code(l);
    std::vector<user_queue> queues{{arq_sender(1 << 20, false), {}}};
    for (int frame = 0; frame < n_fuzz_trials(); frame++) {
        frame_plan stated = random_plan(rng, l, frame), sound = stated;
        grant& part = sound.grants[0];
        part.code = code_family::convolutional;
        part.rate = {1, 2};
        part.loading.assign(part.loading.size(), 2);
        encoder.encode(sound, queues);
        std::vector<cfloat> cells(encoder.symbols(0),
                                  encoder.symbols(0) + 2 * l.n_symbols * l.fft_len);
        grid.configure(stated);
        if (version > 1 && control.length(grid, stated))
            control.encode(grid, stated, cells.data());
        if (version > 1 && rng() % 8 == 0) {
            stated.n_layers = rng() % 4;
            stated.grants[0].n_streams = rng() % 4;
        }
        bytes bits((l.pilot_start - l.header_start) * l.n_subcarriers());
        header->encode(stated, bits.data());
        for (size_t i = 0; i < bits.size(); i++)
            cells[cell_place(l, 0, l.header_start + i / l.n_subcarriers(), i % l.n_subcarriers())] =
                1 - 2 * bits[i];
        link.carry(cells.data(), rng);
    }
    return link.receiver.flush();
}

} // namespace

BOOST_AUTO_TEST_CASE(any_header_and_control_block_stay_within_bounds)
{
    for (const int version : {1, 2}) {
        const link_receiver::counters counts = fuzz_plans(version);
        BOOST_TEST(counts.frames_heard > n_fuzz_trials() / 2u);
        BOOST_TEST(counts.payload.attempted_bits > 100u * n_fuzz_trials());
        BOOST_TEST(counts.payload.decoder_errors == 0u);
    }
}

BOOST_AUTO_TEST_CASE(a_field_beyond_the_end_is_refused)
{
    const bytes two{0xab, 0xcd};
    field_reader in(two);
    BOOST_TEST(in.take(12) == 0xabcu);
    BOOST_CHECK_THROW(in.take(5), std::out_of_range);
}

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
            receiver.accept(block, [&](const uint8_t* pdu, size_t size) {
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
        fresh.accept(block, note);
        sender.acknowledge(fresh.state(frame));
    }
    BOOST_TEST(heard == bytes({2, 3}));
    BOOST_TEST(sender.counts().pdus_discarded == 2u);
}

BOOST_AUTO_TEST_CASE(nonsense_in_a_block_stays_within_bounds)
{
    std::mt19937 rng(3);
    for (int trial = 0; trial < 10 * n_fuzz_trials(); trial++) {
        arq_receiver receiver(1);
        bytes block = random_bytes(rng, rng() % 64);
        for (uint8_t& byte : block)
            byte = rng() % 5 ? 0 : byte % 16;
        size_t total = 0;
        receiver.accept(block, [&](const uint8_t*, size_t size) { total += size; });
        BOOST_TEST(total <= block.size());
    }
}

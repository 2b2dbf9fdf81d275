// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "small_link.h"
#include <gnuradio/dfrc/frame_link.h>
#include <gnuradio/dfrc/framer.h>
#include <gnuradio/dfrc/ofdm.h>
#include <gnuradio/dfrc/packet_port.h>
#include <gnuradio/dfrc/papr_reducer.h>
#include <gnuradio/dfrc/precoder.h>
#include <gnuradio/dfrc/receiver.h>
#include <gnuradio/top_block.h>

#include <boost/test/unit_test.hpp>
#include <sys/socket.h>

using namespace gr::dfrc;

namespace
{

uint64_t counter(const block_stats& stats, const char* name)
{
    return std::get<uint64_t>(stats.at(name));
}

/// A sound message with one entry left out or replaced, or no dict at all.
pmt::pmt_t spoilt(std::mt19937& rng, const pmt::pmt_t& dict)
{
    const pmt::pmt_t values[] = {pmt::PMT_NIL,
                                 pmt::PMT_T,
                                 pmt::from_long(-1),
                                 pmt::from_long(INT64_MAX),
                                 pmt::from_double(NAN),
                                 pmt::from_double(1e300),
                                 pmt::mp("1/0"),
                                 pmt::make_u8vector(rng() % 8, rng()),
                                 pmt::make_s64vector(rng() % 8, rng() % 2 ? -1 : INT64_MAX),
                                 pmt::make_c32vector(rng() % 200, 1e30f)};
    const pmt::pmt_t value = values[rng() % std::size(values)], keys = pmt::dict_keys(dict);
    const pmt::pmt_t key = pmt::nth(rng() % pmt::length(keys), keys);
    const int kind = rng() % 8;
    return kind == 0   ? value
           : kind == 1 ? pmt::dict_delete(dict, key)
                       : pmt::dict_add(dict, key, value);
}

struct byte_source : gr::sync_block {
    bytes left;

    explicit byte_source(bytes all)
        : gr::sync_block("bytes", sample_ports(0), gr::io_signature::make(1, 1, 1)),
          left(all.rbegin(), all.rend())
    {
    }

    int work(int most, gr_vector_const_void_star&, gr_vector_void_star& out) override
    {
        const int n = std::min<size_t>(most, left.size());
        std::copy_n(left.rbegin(), n, static_cast<uint8_t*>(out[0]));
        left.resize(left.size() - n);
        return n ? n : WORK_DONE;
    }
};

struct sample_sink : gr::sync_block {
    sample_sink() : gr::sync_block("samples", sample_ports(1), sample_ports(0)) {}
    int work(int n, gr_vector_const_void_star&, gr_vector_void_star&) override { return n; }
};

} // namespace

BOOST_AUTO_TEST_CASE(pdus_cross_the_blocks_after_spoilt_messages)
{
    const frame_layout layout = small_layout(2);
    std::vector<cfloat> weights;
    for (int k = 0; k < layout.n_subcarriers(); k++)
        weights.insert(weights.end(), {0.7f, 0, 0, 0.7f});
    const pmt::pmt_t design = make_dict({{"precoder", pmt::init_c32vector(weights.size(), weights)},
                                         {"loading", pmt::make_u8vector(6, 2)},
                                         {"code_rate", pmt::mp("1/2")},
                                         {"code", pmt::mp("ldpc")},
                                         {"training", pmt::from_long(2)},
                                         {"user", pmt::from_long(0)}});
    const pmt::pmt_t report = make_dict({{"session", pmt::from_long(0)},
                                         {"receiver_id", pmt::from_long(1)},
                                         {"frame", pmt::from_long(0)},
                                         {"delivered", pmt::from_long(0)},
                                         {"held", pmt::make_s64vector(0, 0)},
                                         {"kept", pmt::make_s64vector(0, 0)},
                                         {"doppler_hz", pmt::from_double(1)}});

    for (const bool is_fused : {false, true}) {
        framer::settings options;
        options.n_frames = 40;
        options.modulate = is_fused;
        const auto source = framer::make(layout, options);
        const auto sink = receiver::make(layout, {0, 1, 4, 4, 2});
        std::vector<gr::basic_block_sptr> chain{source, sink};
        if (!is_fused)
            chain.insert(chain.begin() + 1, {precoder::make(layout), papr_reducer::make(layout, 9),
                                             ofdm_modulator::make(layout, 1)});
        const auto top = gr::make_top_block("link");
        for (size_t i = 0; i + 1 < chain.size(); i++)
            for (int port = 0; port < 2; port++)
                top->connect(chain[i], port, chain[i + 1], port);
        top->msg_connect(sink, "report", source, "report");

        std::mt19937 rng(is_fused);
        for (int i = 0; i < 200; i++) {
            source->_post(pmt::mp("design"), spoilt(rng, design));
            source->_post(pmt::mp("report"), spoilt(rng, report));
        }
        source->_post(pmt::mp("design"), design);
        for (int i = 0; i < 10; i++)
            source->_post(pmt::mp("pdu"), pmt::cons(pmt::PMT_NIL, pmt::make_u8vector(200, i)));
        top->run();
        top->disconnect_all();
        BOOST_TEST(counter(source->stats(), "bad_messages") > 200u);
        BOOST_TEST(counter(sink->stats(), "pdus_delivered") == 10u);
    }
}

BOOST_AUTO_TEST_CASE(sound_sample_chunks_are_found_among_spoilt_ones)
{
    std::mt19937 rng(0);
    const uint32_t header[] = {0x53524644, 1, 1, 16}; // DFRS, version, channels, samples
    bytes stream;
    uint64_t n_sound = 0;
    for (int trial = 0; trial < 10 * n_fuzz_trials(); trial++) {
        bytes chunk = random_bytes(rng, 32 + 16 * sizeof(cfloat));
        std::memcpy(chunk.data(), header, sizeof header);
        if (rng() % 2) {
            chunk[rng() % sizeof header] ^= 1 + rng() % 255;
            chunk.resize(sizeof header + rng() % 200);
        } else {
            n_sound++;
        }
        stream.insert(stream.end(), chunk.begin(), chunk.end());
    }
    const auto link = frame_link::make(16, 0, 1, false, 1);
    const auto top = gr::make_top_block("chunks");
    top->connect(gnuradio::make_block_sptr<byte_source>(stream), 0, link->unpacker(), 0);
    top->connect(link->unpacker(), 0, gnuradio::make_block_sptr<sample_sink>(), 0);
    top->run();
    BOOST_TEST(link->stats().at("received") == n_sound);
}

BOOST_AUTO_TEST_CASE(a_packet_crosses_a_port_after_spoilt_messages)
{
    int ends[2];
    BOOST_REQUIRE(socketpair(AF_UNIX, SOCK_DGRAM, 0, ends) == 0);
    const timeval patience{60, 0};
    setsockopt(ends[0], SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    const auto port = packet_port::make("port", ends[1], {});
    const auto top = gr::make_top_block("ip");
    top->msg_connect(port, "pdu", port, "pdu");

    const pmt::pmt_t credit = make_dict({{"user", pmt::from_long(0)},
                                         {"limit", pmt::from_long(100)},
                                         {"timely_limit", pmt::from_long(100)},
                                         {"air_s", pmt::from_double(0)}});
    std::mt19937 rng(0);
    for (int i = 0; i < 200; i++) {
        port->_post(pmt::mp("credit"), spoilt(rng, credit));
        port->_post(pmt::mp("pdu"), pmt::cons(spoilt(rng, credit), spoilt(rng, credit)));
    }
    port->_post(pmt::mp("credit"), credit);
    top->start();
    bytes sent(20), received(21);
    sent[0] = 0x45, sent[3] = 20;
    BOOST_TEST(write(ends[0], sent.data(), sent.size()) == 20);
    received.resize(std::max<ssize_t>(read(ends[0], received.data(), received.size()), 0));
    port->close();
    top->stop();
    top->wait();
    top->disconnect_all();
    BOOST_TEST(received == sent);
    BOOST_TEST(counter(port->stats(), "bad_messages") > 200u);
}

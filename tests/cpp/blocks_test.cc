// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "small_link.h"
#include <gnuradio/dfrc/framer.h>
#include <gnuradio/dfrc/ofdm.h>
#include <gnuradio/dfrc/papr_reducer.h>
#include <gnuradio/dfrc/precoder.h>
#include <gnuradio/dfrc/receiver.h>
#include <gnuradio/top_block.h>

#include <boost/test/unit_test.hpp>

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

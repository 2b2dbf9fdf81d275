// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/link/decoder_pool.h"

#include <boost/test/unit_test.hpp>

using namespace gr::dfrc;

BOOST_AUTO_TEST_CASE(helpers_decode_every_block_and_survive_those_that_throw)
{
    constexpr code_family codes[] = {code_family::convolutional, code_family::ldpc};
    const codec_config sound{100, 2000, {1, 2}}, empty{0, 2000, {1, 2}};
    const std::vector<uint8_t> data(sound.n_bytes, 0x5a);
    std::vector<int8_t> soft[2];
    for (int i = 0; i < 2; i++) {
        std::vector<uint8_t> bits(sound.n_bits);
        make_codec(codes[i])->encode(sound, data.data(), 7, bits.data());
        for (const uint8_t bit : bits)
            soft[i].push_back(bit ? -20 : 20);
    }

    decoder_pool pool(4);
    for (int round = 0; round < 10; round++) {
        std::vector<decoding> jobs;
        for (int i = 0; i < 30; i++)
            jobs.push_back(
                {i, codes[i % 2], i % 3 ? sound : empty, 7, soft[i % 2].data(), true, {}});
        pool.add(jobs);
        pool.finish();
        for (const decoding& job : jobs) {
            BOOST_TEST(job.threw == (job.block % 3 == 0));
            BOOST_TEST((job.threw ? job.data.empty() : job.data == data));
        }
    }
}

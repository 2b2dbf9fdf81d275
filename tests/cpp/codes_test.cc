// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/codes/codec.h"
#include "kernels/support/vector_ops.h"

#include <boost/test/unit_test.hpp>

#include <random>

using namespace gr::dfrc;

namespace
{

/// Sends a block with every hundredth bit wrong, in two pieces of which the first is too short.
/// The arrays have exactly their size, so that the sanitizer sees any step outside.
void check_round_trip(codec& code, int n_bytes, code_rate rate)
{
    std::mt19937 random(n_bytes);
    std::vector<uint8_t> data(n_bytes);
    for (uint8_t& byte : data)
        byte = random();
    soft_buffer earlier;
    int first_bit = 0;
    for (const int n_bits : {4 * n_bytes, 50 * n_bytes + 101}) {
        const codec_config config{n_bytes, n_bits, rate, first_bit};
        std::vector<uint8_t> bits(n_bits);
        code.encode(config, data.data(), 5, bits.data());
        std::vector<int8_t> soft(n_bits);
        for (int i = 0; i < n_bits; i++)
            soft[i] = bits[i] == (i % 100 == 0) ? 20 : -20;
        const uint8_t* found = code.decode(config, soft.data(), 5, &earlier);
        BOOST_REQUIRE_EQUAL(found != nullptr, first_bit > 0);
        BOOST_TEST(earlier.empty() == (found != nullptr));
        BOOST_TEST((!found || std::equal(data.begin(), data.end(), found)));
        first_bit += n_bits;
    }
}

} // namespace

BOOST_AUTO_TEST_CASE(blocks_of_every_kind_are_repaired)
{
    const auto ldpc = make_codec(code_family::ldpc);
    const auto convolutional = make_codec(code_family::convolutional);
    for (const int n_bytes : {1, 7, 34, 35, 173, 476, 477, 1052}) {
        check_round_trip(*ldpc, n_bytes, {1, 2});
        check_round_trip(*ldpc, n_bytes, {11, 12});
        check_round_trip(*convolutional, n_bytes, {1, 2});
    }
}

BOOST_AUTO_TEST_CASE(row_operations_equal_plain_arithmetic_at_every_length)
{
    const cfloat weight(0.3f, -2);
    for (int n = 1; n < 70; n++) {
        std::vector<cfloat> a(n), b(n), out(n);
        simd::phase_ramp(weight, 0.7, n, a.data());
        simd::phase_ramp(1, -0.2, n, b.data());
        simd::multiply(a.data(), b.data(), n, out.data());
        simd::multiply_add(a.data(), a.data(), n, out.data());
        simd::multiply_conj_add(a.data(), b.data(), n, out.data());
        simd::scale_add(b.data(), weight, n, out.data());
        cfloat inner = 0;
        for (int i = 0; i < n; i++) {
            const cfloat x = weight * std::polar(1.f, 0.7f * i), y = std::polar(1.f, -0.2f * i);
            BOOST_CHECK_SMALL(std::abs(x * (y + x + std::conj(y)) + weight * y - out[i]), 1e-4f);
            inner += x * std::conj(y);
        }
        BOOST_CHECK_SMALL(std::abs(simd::inner(a.data(), b.data(), n) - inner), 1e-3f);
    }
}

// SPDX-License-Identifier: GPL-3.0-or-later
// The loops of passes.h. Part of link/link_simd.cc.
#include "kernels/codes/passes.h"
#include "kernels/support/bits.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dfrc::HWY_NAMESPACE
{

/// Lane i of `mask` as bit i.
template <class D>
HWY_INLINE uint64_t mask_bits(D tag, hn::Mask<D> mask)
{
    uint64_t bits = 0;
    hn::StoreMaskBits(tag, mask, reinterpret_cast<uint8_t*>(&bits));
    return bits;
}

void viterbi_forward(const int16_t* soft, int n_steps, uint64_t* decisions)
{
    constexpr int half = 32, unreachable = -8000;
    constexpr int steps_between_rescales = 32; // 32 steps of at most 510 stay inside int16
    const whole<int16_t> tag;
    constexpr int lanes = hn::MaxLanes(tag);

    // States i and i + 32 both lead to 2i and 2i + 1. Both polynomials tap both ends of the
    // register, so those four branches share one metric up to its sign.
    HWY_ALIGN int16_t first_signs[half], second_signs[half], metric[2 * half];
    for (int i = 0; i < half; i++) {
        first_signs[i] = __builtin_parity((i << 1) & 109) ? -1 : 1;
        second_signs[i] = __builtin_parity((i << 1) & 79) ? -1 : 1;
        metric[i] = metric[i + half] = unreachable;
    }
    metric[0] = 0;

    for (int step = 0; step < n_steps; step++) {
        const auto first = hn::Set(tag, soft[2 * step]), second = hn::Set(tag, soft[2 * step + 1]);
        hn::Vec<decltype(tag)> even[half / lanes], odd[half / lanes];
        uint64_t upper = 0;
        for (int i = 0; i < half; i += lanes) {
            const auto branch =
                first * hn::Load(tag, first_signs + i) + second * hn::Load(tag, second_signs + i);
            const auto low = hn::Load(tag, metric + i), high = hn::Load(tag, metric + half + i);
            even[i / lanes] = hn::Max(low + branch, high - branch);
            odd[i / lanes] = hn::Max(low - branch, high + branch);
            upper |= mask_bits(tag, high - branch > low + branch) << i |
                     mask_bits(tag, high + branch > low - branch) << (half + i);
        }
        decisions[step] = upper;
        if (step % steps_between_rescales == 0) {
            const auto offset = hn::Set(tag, hn::GetLane(even[0]));
            for (int v = 0; v < half / lanes; v++) {
                even[v] = even[v] - offset;
                odd[v] = odd[v] - offset;
            }
        }
        for (int i = 0; i < half; i += lanes)
            hn::StoreInterleaved2(even[i / lanes], odd[i / lanes], tag, metric + 2 * i);
    }
}

using soft_tag = whole<int8_t>;
using soft_vector = hn::Vec<soft_tag>;
constexpr soft_tag softs;
constexpr int soft_lanes = hn::MaxLanes(softs);

/// Calls body(i, mask) for each vector of n lanes, with a mask from each next_word() of 64 bits.
template <class Words, class Body>
HWY_INLINE void for_each_mask(int n, Words next_word, Body body)
{
    for (int first = 0; first < n; first += 64) {
        const uint64_t word = next_word();
        for (int i = 0; i < 64; i += soft_lanes) {
            const uint64_t bits = word >> i;
            body(first + i, hn::LoadMaskBits(softs, reinterpret_cast<const uint8_t*>(&bits)));
        }
    }
}

void spread_bits(const uint8_t* bytes, int n, int8_t* bits)
{
    for_each_mask(
        n, [&] { return boost::endian::load_little_u64((bytes += 8) - 8); },
        [&](int i, auto ones)
            HWY_ATTR { hn::StoreU(hn::IfThenElseZero(ones, hn::Set(softs, 1)), softs, bits + i); });
}

void gather_signs(const int8_t* soft, int n, uint8_t* bytes)
{
    for (int first = 0; first < n; first += 64) {
        uint64_t word = 0;
        for (int i = 0; i < 64; i += soft_lanes)
            word |= mask_bits(softs, hn::LoadU(softs, soft + first + i) < hn::Zero(softs)) << i;
        boost::endian::store_little_u64(bytes + first / 8, word);
    }
}

/// Replaces the scrambled values x by `inverse` − x.
void scramble(uint64_t key, int8_t inverse, const int8_t* in, int n, int8_t* out)
{
    bit_sequence random(key);
    const auto run = [&](const int8_t* from, int count, int8_t* to) HWY_ATTR {
        for_each_mask(
            count, [&] { return random.next(); },
            [&](int i, auto inverted) HWY_ATTR {
                const soft_vector x = hn::LoadU(softs, from + i);
                const soft_vector other = hn::SaturatedSub(hn::Set(softs, inverse), x);
                hn::StoreU(hn::IfThenElse(inverted, other, x), softs, to + i);
            });
    };
    const int n_rest = n % 64, n_whole = n - n_rest;
    int8_t rest[64] = {};
    std::copy_n(in + n_whole, n_rest, rest);
    run(in, n_whole, out);
    run(rest, n_rest, rest);
    std::copy_n(rest, n_rest, out + n_whole);
}

void add_soft(const int8_t* soft, int n, int8_t* sum)
{
    for (int i = 0; i < n; i += soft_lanes) {
        const auto inside = hn::FirstN(softs, std::min(n - i, soft_lanes));
        const soft_vector more = hn::IfThenElseZero(inside, hn::LoadU(softs, soft + i));
        hn::StoreU(hn::SaturatedAdd(hn::LoadU(softs, sum + i), more), softs, sum + i);
    }
}

} // namespace gr::dfrc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#include "kernels/codes/ldpc_passes-inl.h"

#if HWY_ONCE
namespace gr::dfrc
{

void viterbi_forward(const int16_t* soft, int n_steps, uint64_t* decisions)
{
    DFRC_SIMD_CALL(viterbi_forward)(soft, n_steps, decisions);
}

void spread_bits(const uint8_t* bytes, int n, int8_t* bits)
{
    DFRC_SIMD_CALL(spread_bits)(bytes, n, bits);
}

void gather_signs(const int8_t* soft, int n, uint8_t* bytes)
{
    DFRC_SIMD_CALL(gather_signs)(soft, n, bytes);
}

void scramble_bits(uint64_t key, const uint8_t* bits, int n, uint8_t* out)
{
    DFRC_SIMD_CALL(scramble)
    (key, 1, reinterpret_cast<const int8_t*>(bits), n, reinterpret_cast<int8_t*>(out));
}

void scramble_soft(uint64_t key, const int8_t* soft, int n, int8_t* out)
{
    DFRC_SIMD_CALL(scramble)(key, 0, soft, n, out);
}

void add_soft(const int8_t* soft, int n, int8_t* sum) { DFRC_SIMD_CALL(add_soft)(soft, n, sum); }

void ldpc::add_parity(const graph& code, int n_layers, int8_t* word, column* scratch)
{
    DFRC_SIMD_CALL(add_parity)(code, n_layers, word, scratch);
}

void ldpc::load_beliefs(const graph& code, const int8_t* word, int n_columns, beliefs& state)
{
    DFRC_SIMD_CALL(load_beliefs)(code, word, n_columns, state);
}

void ldpc::update_layer(const graph& code, int layer, bool first, beliefs& state)
{
    (first ? DFRC_SIMD_CALL(update_layer<true>) : DFRC_SIMD_CALL(update_layer<false>))(code, layer,
                                                                                       state);
}

bool ldpc::core_checks_hold(const graph& code, const beliefs& state)
{
    return DFRC_SIMD_CALL(core_checks_hold)(code, state);
}

void ldpc::read_beliefs(const graph& code, const beliefs& state, int8_t* word)
{
    DFRC_SIMD_CALL(read_beliefs)(code, state, word);
}

} // namespace gr::dfrc
#endif

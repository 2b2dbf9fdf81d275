// SPDX-License-Identifier: GPL-3.0-or-later
#include "convolutional.h"

#include "bits.h"
#include "kernels/support/simd.h"

#include <algorithm>
#include <array>
#if DFRC_HAS_AVX2
#include <immintrin.h>
#endif

namespace gr::dfrc
{
namespace
{

constexpr int n_states = 64;
constexpr int16_t unreachable = -8000;
constexpr int steps_between_rescales = 32; // 32 steps of at most 510 stay inside int16

// States i and i + 32 both lead to 2i and 2i + 1. Both polynomials tap both ends of the register,
// so those four branches share one metric up to its sign.
constexpr std::array<int16_t, n_states / 2> branch_signs(int polynomial)
{
    std::array<int16_t, n_states / 2> signs{};
    for (int i = 0; i < n_states / 2; i++)
        signs[i] = __builtin_parity((i << 1) & polynomial) ? -1 : 1;
    return signs;
}
constexpr auto first_signs = branch_signs(109), second_signs = branch_signs(79);

void forward_portable(const int16_t* soft, int n_steps, uint64_t* decisions)
{
    std::array<int16_t, n_states> metric, next;
    std::array<uint8_t, n_states> upper;
    metric.fill(unreachable);
    metric[0] = 0;
    for (int step = 0; step < n_steps; step++) {
        const int16_t first = soft[2 * step], second = soft[2 * step + 1], offset = metric[0];
        for (int i = 0; i < n_states / 2; i++) {
            const int16_t branch = first_signs[i] * first + second_signs[i] * second;
            const int16_t low = metric[i] - offset, high = metric[i + n_states / 2] - offset;
            const int16_t low0 = low + branch, high0 = high - branch;
            const int16_t low1 = low - branch, high1 = high + branch;
            next[2 * i] = std::max(low0, high0);
            next[2 * i + 1] = std::max(low1, high1);
            upper[2 * i] = high0 > low0;
            upper[2 * i + 1] = high1 > low1;
        }
        metric = next;
        decisions[step] = 0;
        for (int s = 0; s < n_states; s += 8)
            decisions[step] |= uint64_t{pack_bits(&upper[s])} << s;
    }
}

#if DFRC_HAS_AVX2
DFRC_TARGET_AVX2 void forward_avx2(const int16_t* soft, int n_steps, uint64_t* decisions)
{
    const auto* signs0 = reinterpret_cast<const __m256i*>(first_signs.data());
    const auto* signs1 = reinterpret_cast<const __m256i*>(second_signs.data());
    const __m256i odd_bytes = _mm256_set1_epi16(-256);
    __m256i metric[4], next[4];
    for (auto& quarter : metric)
        quarter = _mm256_set1_epi16(unreachable);
    metric[0] = _mm256_insert_epi16(metric[0], 0, 0);

    for (int step = 0; step < n_steps; step++) {
        const __m256i first = _mm256_set1_epi16(soft[2 * step]);
        const __m256i second = _mm256_set1_epi16(soft[2 * step + 1]);
        uint64_t upper = 0;
        for (int h = 0; h < 2; h++) {
            const __m256i branch =
                _mm256_add_epi16(_mm256_sign_epi16(first, _mm256_loadu_si256(signs0 + h)),
                                 _mm256_sign_epi16(second, _mm256_loadu_si256(signs1 + h)));
            const __m256i low0 = _mm256_add_epi16(metric[h], branch);
            const __m256i high0 = _mm256_sub_epi16(metric[h + 2], branch);
            const __m256i low1 = _mm256_sub_epi16(metric[h], branch);
            const __m256i high1 = _mm256_add_epi16(metric[h + 2], branch);
            const __m256i chosen = _mm256_blendv_epi8(_mm256_cmpgt_epi16(high0, low0),
                                                      _mm256_cmpgt_epi16(high1, low1), odd_bytes);
            upper |= uint64_t{static_cast<uint32_t>(_mm256_movemask_epi8(chosen))} << (32 * h);
            const __m256i even = _mm256_max_epi16(low0, high0), odd = _mm256_max_epi16(low1, high1);
            const __m256i a = _mm256_unpacklo_epi16(even, odd),
                          b = _mm256_unpackhi_epi16(even, odd);
            next[2 * h] = _mm256_permute2x128_si256(a, b, 0x20);
            next[2 * h + 1] = _mm256_permute2x128_si256(a, b, 0x31);
        }
        decisions[step] = upper;
        for (int q = 0; q < 4; q++)
            metric[q] = next[q];
        if (step % steps_between_rescales == 0) {
            const __m256i offset = _mm256_broadcastw_epi16(_mm256_castsi256_si128(metric[0]));
            for (auto& quarter : metric)
                quarter = _mm256_sub_epi16(quarter, offset);
        }
    }
}
#endif

void forward(const int16_t* soft, int n_steps, uint64_t* decisions)
{
#if DFRC_HAS_AVX2
    if (simd::enabled())
        return forward_avx2(soft, n_steps, decisions);
#endif
    forward_portable(soft, n_steps, decisions);
}

} // namespace

void convolutional_code::encode(const uint8_t* bytes, int n_bytes, uint8_t* coded)
{
    d_bits.assign(8 * n_bytes + 2 * tail_bits, 0);
    uint8_t* bit = &d_bits[tail_bits];
    for (int i = 0; i < n_bytes; i++)
        unpack_bits(bytes[i], bit + 8 * i);
    const int n_steps = 8 * n_bytes + tail_bits;
#pragma omp simd
    for (int i = 0; i < n_steps; i++) {
        const uint8_t shared = bit[i] ^ bit[i - 2] ^ bit[i - 3] ^ bit[i - 6];
        coded[2 * i] = shared ^ bit[i - 5];
        coded[2 * i + 1] = shared ^ bit[i - 1];
    }
}

void convolutional_code::decode(const int16_t* soft, int n_bytes, uint8_t* bytes)
{
    const int n_steps = 8 * n_bytes + tail_bits;
    d_decisions.resize(n_steps);
    forward(soft, n_steps, d_decisions.data());

    // The decision of step i + 6 is input bit i, the one then leaving the register.
    const uint64_t* decision = &d_decisions[tail_bits];
    unsigned state = 0;
    for (int i = n_bytes - 1; i >= 0; i--) {
        unsigned byte = 0;
        for (int place = 0; place < 8; place++) {
            const unsigned bit = (decision[8 * i + 7 - place] >> state) & 1;
            state = (state >> 1) | (bit << 5);
            byte |= bit << place;
        }
        bytes[i] = byte;
    }
}

} // namespace gr::dfrc

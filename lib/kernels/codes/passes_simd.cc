// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/codes/passes.h"

#define DFRC_SIMD_FILE "kernels/codes/passes_simd.cc"
#include "kernels/support/highway.h"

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

} // namespace gr::dfrc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dfrc
{

void viterbi_forward(const int16_t* soft, int n_steps, uint64_t* decisions)
{
    DFRC_SIMD_CALL(viterbi_forward)(soft, n_steps, decisions);
}

} // namespace gr::dfrc
#endif

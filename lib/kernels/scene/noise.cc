// SPDX-License-Identifier: GPL-3.0-or-later
#include "noise.h"

#include "kernels/support/simd.h"
#include "kernels/support/vector_ops.h"

#include <algorithm>
#include <cstring>
#include <random>

namespace gr::dfrc::sim
{
namespace
{

inline uint32_t rotl(uint32_t x, int k) { return (x << k) | (x >> (32 - k)); }

/// log(x) for a positive normal x, in a form that vectorises.
inline float logarithm(float x)
{
    int32_t bits;
    std::memcpy(&bits, &x, sizeof bits);
    const int32_t exponent = (bits - 0x3f3504f3) >> 23; // leaves m in [sqrt(1/2), sqrt(2))
    bits -= exponent * (1 << 23);
    float m;
    std::memcpy(&m, &bits, sizeof m);
    const float z = (m - 1) / (m + 1), q = z * z; // log(m) = 2 atanh(z)
    return static_cast<float>(exponent) * static_cast<float>(M_LN2) +
           2 * z * (1 + q * (1.f / 3 + q * (1.f / 5 + q * (1.f / 7))));
}

} // namespace

noise::noise(uint64_t seed)
{
    std::mt19937_64 source(seed);
    for (auto& word : d_state)
        for (auto& lane : word)
            lane = static_cast<uint32_t>(source());
}

void noise::refill()
{
    simd::dispatch([&] {
        std::array<uint32_t, 2 * batch> bits;
        auto& [a, b, c, d] = d_state;
        for (int start = 0; start < 2 * batch; start += lanes)
            for (int i = 0; i < lanes; i++) {
                bits[start + i] = rotl(a[i] + d[i], 7) + a[i];
                const uint32_t shifted = b[i] << 9;
                c[i] ^= a[i];
                d[i] ^= b[i];
                b[i] ^= c[i];
                a[i] ^= d[i];
                c[i] ^= shifted;
                d[i] = rotl(d[i], 11);
            }
        for (int i = 0; i < batch; i++) { // Box-Muller
            const float uniform = (static_cast<int32_t>(bits[i] >> 1) + 0.5f) * 0x1p-31f;
            const float turns = static_cast<int32_t>(bits[batch + i]) * 0x1p-32f;
            d_values[i] = std::sqrt(std::abs(logarithm(uniform))) * phasor(turns);
        }
    });
    d_used = 0;
}

void noise::add(cfloat* x, int n, float deviation)
{
    while (n > 0) {
        if (d_used == batch)
            refill();
        const int count = std::min(n, batch - d_used);
        simd::scale_add(&d_values[d_used], deviation, count, x);
        x += count;
        n -= count;
        d_used += count;
    }
}

} // namespace gr::dfrc::sim

// SPDX-License-Identifier: GPL-3.0-or-later
#include "constellation.h"

#include "kernels/support/simd.h"
#include "samples.h"

#include <cstring>

namespace gr::dfrc
{
namespace
{

/// Half the distance between neighbouring points.
float half_step(int bits) { return bits <= 1 ? 1 : std::sqrt(1.5f / ((1 << bits) - 1)); }

/// The odd integer on one axis, whose bits are every second one of `index`.
int amplitude(int index, int levels)
{
    if (levels == 0)
        return 0;
    const int size = (1 << (levels - 1)) - amplitude(index >> 2, levels - 1);
    return index & 1 ? -size : size;
}

} // namespace

const cfloat* constellation(int bits)
{
    static const auto tables = [] {
        std::array<std::vector<cfloat>, cell_bits.back() + 1> all;
        for (const int b : cell_bits)
            for (int i = 0; i < 1 << b; i++)
                all[b].push_back(half_step(b) *
                                 cfloat(amplitude(i, (b + 1) / 2), amplitude(i >> 1, b / 2)));
        return all;
    }();
    return tables.at(bits).data();
}

demapper::demapper(int n_subcarriers)
    : d_n(n_subcarriers), d_padded((2 * d_n + 31) / 32 * 32), d_bits(d_n), d_gain(d_padded),
      d_fold(d_padded), d_value(d_padded), d_planes(max_levels, d_padded)
{
}

void demapper::configure(const uint8_t* bits, const float* sinr)
{
    d_bits.assign(bits, bits + d_n);
    d_levels = (*std::max_element(bits, bits + d_n) + 1) / 2;
    for (int k = 0; k < d_n; k++) {
        const float step = half_step(bits[k]);
        const float gain = soft_bit_scale * 4 * step * sinr[k];
        d_gain[2 * k] = d_gain[2 * k + 1] = gain;
        d_fold[2 * k] = d_fold[2 * k + 1] = gain * step * (1 << bits[k] / 2);
    }
}

int8_t* demapper::demap(const cfloat* cells, const std::vector<int>& subcarriers, int8_t* out)
{
    // Each bit's ratio is the distance to its nearest boundary. Folding the axis about that
    // boundary turns the next bit into a sign bit as well.
    simd::dispatch([&] {
        const float *cell = parts(cells), *gain = d_gain.data(), *fold = d_fold.data();
        float* value = d_value.data();
        const int n = 2 * d_n, padded = d_padded;
#pragma omp simd
        for (int i = 0; i < n; i++)
            value[i] = cell[i] * gain[i];
        for (int level = 0; level < d_levels; level++) {
            int8_t* plane = d_planes[level];
            const float share = 0.5f / (1 << level);
#pragma omp simd
            for (int i = 0; i < padded; i++) {
                plane[i] = to_soft_bit(value[i]);
                value[i] = share * fold[i] - std::abs(value[i]);
            }
        }
    });
    const int8_t* planes[max_levels] = {d_planes[0], d_planes[1], d_planes[2], d_planes[3]};
    const uint8_t* bits = d_bits.data();
    for (const int k : subcarriers) {
        for (int level = 0; level < max_levels; level++)
            std::memcpy(out + 2 * level, planes[level] + 2 * k, 2);
        out += bits[k];
    }
    return out;
}

} // namespace gr::dfrc

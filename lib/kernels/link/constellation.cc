// SPDX-License-Identifier: GPL-3.0-or-later
#include "constellation.h"

#include "row_ops.h"

#include <array>
#include <cstring>
#include <utility>

namespace gr::dfrc
{
namespace
{

constexpr int most_planes = 5;

/// Half the distance between neighbouring points.
float half_step(int bits) { return bits == 1 ? 1 : std::sqrt(1.5f / ((1 << bits) - 1)); }

int planes_of(const cell_run& run) { return (run.bits + 1) / 2; }
int plane_length(const cell_run& run) { return run.n_cells * std::min(run.bits, 2); }

/// Where each plane starts, and where the last one ends.
std::array<int, most_planes + 1> plane_starts(const std::vector<cell_run>& runs)
{
    std::array<int, most_planes + 1> starts{};
    for (const cell_run& run : runs)
        for (int plane = 0; plane < most_planes; plane++)
            starts[plane + 1] += plane_length(run) * std::min(plane + 1, planes_of(run));
    return starts;
}

/// Where a run's bits are in each plane. Moves `next` past them.
template <class Bit>
std::array<Bit*, most_planes> take_planes(const cell_run& run, Bit* bits,
                                          std::array<int, most_planes + 1>& next)
{
    std::array<Bit*, most_planes> planes{};
    for (int plane = 0; plane < planes_of(run); plane++)
        planes[plane] = bits + std::exchange(next[plane], next[plane] + plane_length(run));
    return planes;
}

template <class Vector>
auto* room_for(Vector& vector, size_t n)
{
    if (vector.size() < n)
        vector.resize(n);
    return vector.data();
}

} // namespace

float information(const int8_t* soft, int n)
{
    static const auto table = [] {
        std::array<float, 256> bits;
        for (int byte = 0; byte < 256; byte++) {
            const double wrong =
                1 / (1 + std::exp(std::abs(int8_t(byte)) / double{soft_bit_scale}));
            bits[byte] = 1 + wrong * std::log2(wrong) + (1 - wrong) * std::log2(1 - wrong);
        }
        return bits;
    }();
    const int stride = n < 2048 ? 1 : 7;
    const auto at = [&](int i) { return table[static_cast<uint8_t>(soft[i])]; };
    float sum = 0;
    int i = 0;
    for (; i + 3 * stride < n; i += 4 * stride) // in fours, so that the additions overlap
        sum += (at(i) + at(i + stride)) + (at(i + 2 * stride) + at(i + 3 * stride));
    for (; i < n; i += stride)
        sum += at(i);
    return sum * stride;
}

const uint8_t* mapper::map(const std::vector<cell_run>& runs, const uint8_t* bits, cfloat* cells)
{
    auto next = plane_starts(runs);
    for (const cell_run& run : runs) {
        const auto [places, n_cells, n_bits] = run;
        cfloat* points = room_for(d_cells, n_cells);
        const auto planes = take_planes(run, bits, next);
        map_planes(planes.data(), planes_of(run), half_step(n_bits), plane_length(run),
                   parts(points));
        if (n_bits == 1)
            for (int i = 0; i < n_cells; i++)
                cells[places[i]] = parts(points)[i];
        else
#pragma GCC unroll 8
            for (int i = 0; i < n_cells; i++)
                std::memcpy(cells + places[i], points + i, sizeof(cfloat));
    }
    return bits + next.back();
}

int8_t* mapper::demap(const std::vector<cell_run>& runs, const cfloat* cells, const float* sinr,
                      int8_t* soft)
{
    auto next = plane_starts(runs);
    for (const cell_run& run : runs) {
        const auto [places, n_cells, n_bits] = run;
        float *values = parts(room_for(d_cells, padded<cfloat>(n_cells))),
              *gains = parts(room_for(d_gains, padded<cfloat>(n_cells)));
        const float step = half_step(n_bits), scale = soft_bit_scale * 4 * step;
        if (n_bits == 1)
            for (int i = 0; i < n_cells; i++) {
                values[i] = cells[places[i]].real();
                gains[i] = scale * sinr[places[i]];
            }
        else
#pragma GCC unroll 4
            for (int i = 0; i < n_cells; i++) {
                const uint32_t place = places[i];
                std::memcpy(values + 2 * i, cells + place, sizeof(cfloat));
                gains[2 * i] = gains[2 * i + 1] = scale * sinr[place];
            }
        const auto planes = take_planes(run, soft, next);
        demap_planes(values, gains, step, plane_length(run), planes.data(), planes_of(run));
    }
    return soft + next.back();
}

} // namespace gr::dfrc

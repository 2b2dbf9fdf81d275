// SPDX-License-Identifier: GPL-3.0-or-later
#include "constellation.h"

#include "kernels/support/simd.h"

#include <array>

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
    float sum = 0;
    for (int i = 0; i < n; i += stride)
        sum += table[static_cast<uint8_t>(soft[i])];
    return sum * stride;
}

const uint8_t* mapper::map(const std::vector<cell_run>& runs, const uint8_t* bits, cfloat* cells)
{
    auto next = plane_starts(runs);
    for (const cell_run& run : runs) {
        const int n = plane_length(run), n_planes = planes_of(run);
        int8_t* amplitude = room_for(d_amplitudes, n);
        float* values = parts(room_for(d_cells, run.n_cells));
        simd::dispatch([&, n, amplitude, values, step = half_step(run.bits)] {
            std::fill_n(amplitude, n, 0);
            for (int plane = n_planes - 1; plane >= 0; plane--) {
                const uint8_t* bit = bits + next[plane];
                const int8_t middle = 1 << (n_planes - 1 - plane);
#pragma omp simd
                for (int i = 0; i < n; i++)
                    amplitude[i] = bit[i] ? amplitude[i] - middle : middle - amplitude[i];
                next[plane] += n;
            }
#pragma omp simd
            for (int i = 0; i < n; i++)
                values[i] = step * amplitude[i];
        });
        const auto [places, n_cells, n_bits] = run;
        const cfloat* points = d_cells.data();
        if (n_bits == 1)
            for (int i = 0; i < n_cells; i++)
                cells[places[i]] = values[i];
        else
#pragma GCC unroll 4
            for (int i = 0; i < n_cells; i++)
                std::copy_n(points + i, 1, cells + places[i]);
    }
    return bits + next.back();
}

int8_t* mapper::demap(const std::vector<cell_run>& runs, const cfloat* cells, const float* sinr,
                      int8_t* soft)
{
    auto next = plane_starts(runs);
    for (const cell_run& run : runs) {
        const int n = plane_length(run);
        cfloat *gathered = room_for(d_cells, run.n_cells), *gains = room_for(d_gains, run.n_cells);
        float *value = parts(gathered), *gain = parts(gains);
        const auto [places, n_cells, n_bits] = run;
        if (n_bits == 1)
            for (int i = 0; i < n_cells; i++) {
                value[i] = cells[places[i]].real();
                gain[i] = sinr[places[i]];
            }
        else
            for (int i = 0; i < n_cells; i++) {
                std::copy_n(cells + places[i], 1, gathered + i);
                gains[i] = {sinr[places[i]], sinr[places[i]]};
            }
        // Each bit's ratio is the distance to its nearest boundary. Folding the axis about that
        // boundary turns the next bit into a sign bit as well.
        simd::dispatch([&, n, value, gain, step = half_step(run.bits)] {
            const float scale = soft_bit_scale * 4 * step;
            for (int plane = 0; plane < planes_of(run); plane++) {
                int8_t* out = soft + next[plane];
                const float boundary = step * (1 << (planes_of(run) - 1 - plane));
#pragma omp simd
                for (int i = 0; i < n; i++) {
                    out[i] = to_soft_bit(scale * gain[i] * value[i]);
                    value[i] = boundary - std::abs(value[i]);
                }
                next[plane] += n;
            }
        });
    }
    return soft + next.back();
}

} // namespace gr::dfrc

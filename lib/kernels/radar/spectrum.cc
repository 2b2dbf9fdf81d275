// SPDX-License-Identifier: GPL-3.0-or-later
#include "spectrum.h"

#include "kernels/support/simd.h"
#include <gnuradio/fft/fft.h>

#include <fftw3.h>

#include <cstring>
#include <map>
#include <mutex>

namespace gr::dfrc::radar
{
namespace
{

/// Inverse DFTs of the rows of a matrix, or of its columns. gr::fft does one at a time, and times
/// its plans, which would stall a live radar at each new size.
class batch
{
public:
    // Rows that are a power of two apart would compete for the same lines of the cache.
    batch(int n, int count, bool of_columns)
        : distance(of_columns ? 1 : padded<cfloat>(n) | 8), in(count * std::max(n, distance)),
          out(in.size())
    {
        // GNU Radio must be the first to use FFTW, or it cannot read the plans that it has stored.
        static std::once_flag is_set_up;
        std::call_once(is_set_up, [] { fft::fft_complex_fwd(2); });
        const std::lock_guard lock(fft::planner::mutex());
        // Never freed, since a search may still be running when the process exits.
        static auto& plans = *new std::map<std::tuple<int, int, bool>, fftwf_plan>;
        fftwf_plan& plan = plans[{n, count, of_columns}];
        const int stride = of_columns ? count : 1;
        if (!plan)
            plan = fftwf_plan_many_dft(1, &n, count, raw(in), nullptr, stride, distance, raw(out),
                                       nullptr, stride, distance, FFTW_BACKWARD, FFTW_ESTIMATE);
        d_plan = plan;
    }

    void execute() { fftwf_execute_dft(d_plan, raw(in), raw(out)); }

    const int distance; ///< from one transform to the next
    aligned_vector<cfloat> in, out;

private:
    static fftwf_complex* raw(aligned_vector<cfloat>& cells)
    {
        return reinterpret_cast<fftwf_complex*>(cells.data());
    }

    fftwf_plan d_plan;
};

/// An assignment would move the two parts one by one.
void copy_apart(const cfloat* from, ptrdiff_t step, int n, cfloat* to, ptrdiff_t stride)
{
#pragma GCC unroll 4
    for (int i = 0; i < n; i++)
        std::memcpy(to + i * stride, from + i * step, sizeof(cfloat));
}

} // namespace

void transform_cube(const cfloat* cube, const spectrum_shape& shape, const float* window,
                    const band_slots& slots, cfloat* cells, float* power)
{
    const int n_pairs = shape.n_pairs, n_speeds = shape.n_speeds, n_ranges = shape.n_ranges;
    const size_t snapshot = size_t(shape.n_tones) * n_pairs, row = size_t(n_ranges) * n_pairs;
    batch by_speed(n_speeds, n_pairs, false), by_range(n_ranges, n_pairs, true);
    std::vector<cfloat> sums(n_pairs);
    simd::dispatch([&] {
        for (size_t slot = 0; slot < slots.terms.size(); slot++) {
            for (int t = 0; t < shape.n_times; t++) {
                std::fill(sums.begin(), sums.end(), cfloat());
                for (const auto& [tone, weight] : slots.terms[slot]) {
                    const cfloat *values = cube + t * snapshot + tone * n_pairs,
                                 factor = weight * window[t];
                    __builtin_prefetch(values + 8 * snapshot);
                    __builtin_prefetch(values + 8 * snapshot + n_pairs - 1);
#pragma omp simd
                    for (int pair = 0; pair < n_pairs; pair++)
                        sums[pair] += factor * values[pair];
                }
                copy_apart(sums.data(), 1, n_pairs, &by_speed.in[t], by_speed.distance);
            }
            by_speed.execute();
            cfloat* column = cells + slot * n_pairs;
            for (int v = 0; v < n_speeds; v++, column += row) {
                __builtin_prefetch(column + 8 * row, 1);
                __builtin_prefetch(column + 8 * row + n_pairs - 1, 1);
                copy_apart(&by_speed.out[v], by_speed.distance, n_pairs, column, 1);
            }
        }
        for (int v = 0; v < n_speeds; v++, cells += row) {
            std::copy_n(cells, slots.terms.size() * n_pairs, by_range.in.data());
            by_range.execute();
            std::copy_n(by_range.out.data(), row, cells);
            const float* values = parts(by_range.out.data());
            for (int r = 0; r < n_ranges; r++, values += 2 * n_pairs) {
                float sum = 0;
#pragma omp simd reduction(+ : sum)
                for (int i = 0; i < 2 * n_pairs; i++)
                    sum += values[i] * values[i];
                *power++ = sum / n_pairs;
            }
        }
    });
}

} // namespace gr::dfrc::radar

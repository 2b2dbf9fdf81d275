// SPDX-License-Identifier: GPL-3.0-or-later
#include "impulse_response.h"

#include "kernels/support/simd.h"
#include "pulse.h"

namespace gr::dfrc::sim
{
namespace
{

/// A chord across this many radians stays within -60 dB of its arc.
constexpr double radians_per_keyframe = 0.09;

/// Turns paths into taps. The still ones are summed once.
class path_sum
{
public:
    path_sum(const scene_config& config, const scene_paths& paths, int n_pairs)
        : d_config(config), d_paths(paths), d_n_pairs(n_pairs)
    {
        double earliest = 0, latest = 0, fastest = 0;
        for (size_t path = 0; path < paths.delays.size(); path++) {
            const double start = delay(path, 0), end = delay(path, config.paths_turn);
            earliest = std::min({earliest, start, end});
            latest = std::max({latest, start, end});
            fastest = std::max(fastest, std::abs(paths.dopplers[path]));
        }
        n_early = pulse::half_len - 1 - static_cast<int>(std::floor(earliest));
        n_taps = n_early + static_cast<int>(std::ceil(latest)) + pulse::half_len + 1;
        if (fastest > 0) {
            const double symbols = radians_per_keyframe / (two_pi * fastest * config.symbol_len());
            keyframe_len =
                static_cast<int64_t>(std::clamp(symbols, 1.0, 1e3)) * config.symbol_len();
        }
        d_still.resize(size_t{1} * n_pairs * n_taps);
        for (size_t path = 0; path < paths.delays.size(); path++)
            if (paths.dopplers[path] == 0)
                add(path, 0, d_still.data());
            else
                d_moving.push_back(path);
    }

    void operator()(int64_t keyframe, cfloat* taps) const
    {
        const retraced time(static_cast<double>(keyframe * keyframe_len), d_config.paths_turn);
        std::copy(d_still.begin(), d_still.end(), taps);
        for (const size_t path : d_moving)
            add(path, time.along, taps);
    }

    int n_taps, n_early;
    int64_t keyframe_len = 0;

private:
    /// A path is a wavelength shorter for each turn of phase that it gains.
    double delay(size_t path, double time) const
    {
        const double turns = d_paths.dopplers[path] * time;
        return d_paths.delays[path] - (turns == 0 ? 0 : turns / d_config.carrier);
    }

    void add(size_t path, double time, cfloat* taps) const
    {
        const int64_t steps =
            std::llround((delay(path, time) + n_early - (pulse::half_len - 1)) * pulse::n_phases);
        const float* shape = pulse::taps(steps % pulse::n_phases);
        const cfloat turned = phasor(wrapped(d_paths.dopplers[path] * time));
        simd::dispatch([&] {
            for (int pair = 0; pair < d_n_pairs; pair++) {
                const cfloat gain = d_paths.gains[path * d_n_pairs + pair] * turned;
                float* sum = parts(taps + size_t{1} * pair * n_taps + steps / pulse::n_phases);
#pragma omp simd
                for (int i = 0; i < 2 * pulse::n_taps; i++)
                    sum[i] += shape[i] * (i % 2 ? gain.imag() : gain.real());
            }
        });
    }

    const scene_config& d_config;
    const scene_paths& d_paths;
    const int d_n_pairs;
    stream d_still;
    std::vector<size_t> d_moving;
};

} // namespace

impulse_response from_taps(const scene_config& config, const scene_link& link)
{
    const size_t size = size_t{1} * config.n_rx * config.n_tx * link.n_taps;
    const int64_t n_keyframes = link.taps.size() / size;
    // The link waits for the early taps of its echoes' pulses.
    const int n_early = config.any_signal && link.user ? pulse::half_len - 1 : 0;
    const auto write = [&link, size, n_keyframes, n_early](int64_t keyframe, cfloat* taps) {
        const cfloat* stored = &link.taps[keyframe % n_keyframes * size];
        for (size_t first = 0; first < size; first += link.n_taps)
            taps = std::copy_n(stored + first, link.n_taps, std::fill_n(taps, n_early, cfloat{}));
    };
    const int64_t keyframe_len = n_keyframes > 1 ? link.keyframe_len : 0;
    return {config.n_rx, config.n_tx, n_early + link.n_taps, n_early, keyframe_len, write};
}

impulse_response from_paths(const scene_config& config, const scene_paths& paths, int n_rx,
                            int n_tx)
{
    const path_sum sum(config, paths, n_rx * n_tx);
    return {n_rx, n_tx, sum.n_taps, sum.n_early, sum.keyframe_len, sum};
}

} // namespace gr::dfrc::sim

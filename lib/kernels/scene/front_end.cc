// SPDX-License-Identifier: GPL-3.0-or-later
#include "front_end.h"

#include "kernels/support/simd.h"
#include "kernels/support/vector_ops.h"

#include <algorithm>

namespace gr::dfrc::sim
{
namespace
{

void amplify(stream& x, cfloat gain)
{
    if (gain != cfloat(1))
        simd::scale(x.data(), gain, static_cast<int>(x.size()), x.data());
}

} // namespace

void transmit(const scene_config& config, streams& x)
{
    const float limit = config.dac_limit, saturation = config.saturation;
    simd::dispatch([&] {
        for (size_t tx = 0; tx < x.size(); tx++) {
            if (limit > 0)
                for (auto& value : x[tx])
                    value = {std::min(std::max(value.real(), -limit), limit),
                             std::min(std::max(value.imag(), -limit), limit)};
            if (saturation > 0)
                for (auto& value : x[tx]) { // Rapp's model with smoothness 2
                    const float drive = std::norm(value / saturation);
                    value /= std::sqrt(std::sqrt(1 + drive * drive));
                }
            amplify(x[tx], config.tx_gains[tx]);
        }
    });
}

front_end::front_end(const scene_front_end& config)
    : d_config(config), d_thermal(config.seed), d_walk(~config.seed)
{
}

float front_end::jitter()
{
    const auto& values = d_config.jitter;
    if (values.empty())
        return 0;
    const size_t next = d_jitter_index + 1 < values.size() ? d_jitter_index + 1 : 0;
    const float from = values[d_jitter_index];
    const float now = from + (values[next] - from) * d_jitter_elapsed / d_config.jitter_len;
    if (++d_jitter_elapsed == d_config.jitter_len)
        d_jitter_elapsed = 0, d_jitter_index = next;
    return now;
}

void front_end::run_oscillator(int n)
{
    d_oscillator.assign(n, 0);
    if (d_config.phase_step > 0) // the real part has half the variance
        d_walk.add(d_oscillator.data(), n, static_cast<float>(M_SQRT2 * d_config.phase_step));
    for (auto& value : d_oscillator) {
        const double step = d_config.cfo + value.real();
        value = wrapped(d_phase + jitter());
        d_phase += step;
    }
    d_phase -= std::rint(d_phase);
    for (auto& value : d_oscillator)
        value = phasor(value.real());
}

void front_end::process(streams& y)
{
    const int n = static_cast<int>(y[0].size());
    const bool turns = d_config.cfo != 0 || d_config.phase_step > 0 || !d_config.jitter.empty();
    if (turns)
        simd::dispatch([&] { run_oscillator(n); });
    for (size_t antenna = 0; antenna < y.size(); antenna++) {
        cfloat* out = y[antenna].data();
        if (turns)
            simd::multiply(out, d_oscillator.data(), n, out);
        amplify(y[antenna], d_config.gains[antenna]);
        if (d_config.noise_var > 0)
            d_thermal.add(out, n, std::sqrt(d_config.noise_var));
        const cfloat image = d_config.image, dc = d_config.dc[antenna];
        if (image != cfloat(0) || dc != cfloat(0))
            simd::dispatch([=] {
                for (int i = 0; i < n; i++)
                    out[i] += image * std::conj(out[i]) + dc;
            });
    }
}

} // namespace gr::dfrc::sim

// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo.h"

#include "kernels/support/simd.h"

#include <algorithm>

namespace gr::dfrc::air
{
namespace
{

struct position {
    double delay, delay_rate, sine;
};

position locate(const scene_reflector& reflector, double age)
{
    double along = age, direction = 1;
    if (reflector.turn > 0) {
        const double signed_age = std::remainder(age, 2 * reflector.turn);
        along = std::abs(signed_age);
        direction = std::copysign(1.0, signed_age);
    }
    const double delay = reflector.delay + reflector.delay_rate * along;
    return {std::abs(delay), // one that reaches the radar flies past it
            std::copysign(1.0, delay) * direction * reflector.delay_rate,
            std::sin(reflector.angle_rad + reflector.angle_rate * along)};
}

sample steering(int element, int count, double spacing, double sine)
{
    return phasor(wrapped(spacing * (element - (count - 1) / 2.0) * sine));
}

} // namespace

echo::echo(const scene_config& config)
    : d_config(config), d_reflectors(config.reflectors), d_forward(config.fft_len),
      d_inverse(config.fft_len), d_symbol(config.symbol_len()), d_sum(config.n_radar_rx)
{
}

void echo::set_reflectors(const std::vector<scene_reflector>& reflectors, int64_t start)
{
    d_reflectors = reflectors;
    d_start = start;
}

void echo::reserve(size_t length)
{
    if (d_sum[0].size() < length)
        for (auto& sum : d_sum)
            sum.resize(length);
}

void echo::delay_by_fraction(double fraction)
{
    const int size = d_config.fft_len, prefix = d_config.cp_len, half = size / 2;
    sample *symbol = d_symbol.data(), *bins = d_inverse.get_inbuf();
    std::copy_n(symbol + prefix, size, d_forward.get_inbuf());
    d_forward.execute();
    std::copy_n(d_forward.get_outbuf(), size, bins);
    rotate(bins, half, 1.f / size, 0, -fraction / size);
    rotate(bins + half, half, 1.f / size, fraction / 2, -fraction / size);
    d_inverse.execute();
    const sample* body = d_inverse.get_outbuf();
    // The prefix changes as the tail did; one that was no copy of the tail keeps its difference.
    for (int i = 0; i < prefix; i++)
        symbol[i] += body[size - prefix + i] - symbol[size + i];
    std::copy_n(body, size, symbol + prefix);
}

void echo::reflect(const scene_reflector& reflector, const rows& x, int start, double age)
{
    const scene_config& c = d_config;
    const int n = c.symbol_len();
    const double middle = c.cp_len + (c.fft_len - 1) / 2.0; // of the samples that are demodulated
    const position now = locate(reflector, age + middle);
    if (now.delay > static_cast<double>(c.frame_len()))
        return;
    const int whole = static_cast<int>(std::lround(now.delay));

    std::fill(d_symbol.begin(), d_symbol.end(), sample(0));
    for (int tx = 0; tx < c.n_tx; tx++)
        add_scaled(d_symbol.data(), &x[tx][start], n, steering(tx, c.n_tx, c.spacing, -now.sine));
    delay_by_fraction(now.delay - whole);

    const double nearer = reflector.spreads ? reflector.delay / std::max(now.delay, 1e-2) : 1;
    const double doppler = -c.carrier * now.delay_rate;
    rotate(d_symbol.data(), n, reflector.amplitude * static_cast<float>(nearer * nearer),
           -c.carrier * now.delay + doppler * (whole - middle), doppler);

    const int first = start + whole + c.loop_delay;
    reserve(first + n);
    for (int rx = 0; rx < c.n_radar_rx; rx++)
        add_scaled(&d_sum[rx][first], d_symbol.data(), n,
                   steering(rx, c.n_radar_rx, c.radar_spacing, now.sine));
}

void echo::process(const rows& x, int64_t time, rows& y)
{
    const scene_config& c = d_config;
    const int n = static_cast<int>(x[0].size());
    reserve(n + c.loop_delay);
    simd::dispatch([&] {
        for (const auto& reflector : d_reflectors)
            for (int start = 0; start < n; start += c.symbol_len())
                reflect(reflector, x, start, static_cast<double>(time + start - d_start));
        for (size_t i = 0; i < c.leakage.size(); i++)
            add_scaled(&d_sum[i / c.n_tx][c.loop_delay], x[i % c.n_tx].data(), n, c.leakage[i]);
    });
    for (int rx = 0; rx < c.n_radar_rx; rx++) {
        y[rx].assign(d_sum[rx].begin(), d_sum[rx].begin() + n);
        d_sum[rx].erase(d_sum[rx].begin(), d_sum[rx].begin() + n);
    }
}

} // namespace gr::dfrc::air

// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo.h"

#include "kernels/support/vector_ops.h"
#include "pulse.h"

#include <algorithm>

namespace gr::dfrc::sim
{
namespace
{

struct position {
    double delay, delay_rate, sine;
};

position locate(const scene_reflector& reflector, double age)
{
    const auto [along, direction] = retraced(age, reflector.turn);
    const double delay = reflector.delay + reflector.delay_rate * along;
    return {std::abs(delay), // one that reaches the radar flies past it
            std::copysign(1.0, delay) * direction * reflector.delay_rate,
            std::sin(reflector.angle_rad + reflector.angle_rate * along)};
}

/// Where a row of elements stands. Element 0 is on the side of positive angles, unless reversed.
std::vector<double> element_places(int count, double spacing, bool reversed)
{
    std::vector<double> places;
    for (int i = 0; i < count; i++)
        places.push_back(spacing * ((count - 1) / 2.0 - i));
    if (reversed)
        std::reverse(places.begin(), places.end());
    return places;
}

/// The phase of an element's path, which is shorter than the centre's by place · sine.
cfloat phase_gained(double place, double sine) { return phasor(wrapped(place * sine)); }

} // namespace

echo::echo(const scene_config& config, int latency)
    : d_config(config), d_latency(latency), d_reflectors(config.reflectors),
      d_forward(config.fft_len), d_inverse(config.fft_len),
      d_tx_places(element_places(config.n_tx, config.spacing, false)),
      d_rx_places(element_places(config.n_radar_rx, config.radar_spacing, config.radar_reversed)),
      d_ramp(config.symbol_len() + pulse::n_taps), d_filtered(d_ramp.size()),
      d_symbol(d_ramp.size()), d_sum(config.n_radar_rx)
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

/// x[i] *= gain exp(2 pi j (start + step i))
void echo::rotate(cfloat* x, int n, cfloat gain, double start, double step)
{
    simd::phase_ramp(gain * phasor(wrapped(start)), two_pi * step, n, d_ramp.data());
    simd::multiply(x, d_ramp.data(), n, x);
}

/// Delays d_symbol by the fraction of `delay`, and returns the whole samples that remain.
int echo::delay_symbol(double delay)
{
    const int whole = static_cast<int>(std::lround(delay));
    const double fraction = delay - whole;
    const int size = d_config.fft_len, prefix = d_config.cp_len, half = size / 2;
    cfloat *symbol = d_symbol.data(), *bins = d_inverse.get_inbuf();
    std::copy_n(symbol + prefix, size, d_forward.get_inbuf());
    d_forward.execute();
    std::copy_n(d_forward.get_outbuf(), size, bins);
    rotate(bins, half, 1.f / size, 0, -fraction / size);
    rotate(bins + half, half, 1.f / size, fraction / 2, -fraction / size);
    d_inverse.execute();
    const cfloat* body = d_inverse.get_outbuf();
    // The prefix changes as the tail did; one that was no copy of the tail keeps its difference.
    for (int i = 0; i < prefix; i++)
        symbol[i] += body[size - prefix + i] - symbol[size + i];
    std::copy_n(body, size, symbol + prefix);
    return whole;
}

/// The same for any `n` samples, which grow by the pulse's length.
int echo::delay_by_pulse(double delay, int n)
{
    const int64_t steps = std::llround(delay * pulse::n_phases);
    const float* shape = pulse::taps(steps % pulse::n_phases);
    set_zero(d_filtered.data(), d_filtered.size());
    for (int tap = 0; tap < pulse::n_taps; tap++)
        simd::scale_add(d_symbol.data(), shape[2 * tap], n, &d_filtered[tap]);
    d_symbol.swap(d_filtered);
    return static_cast<int>(steps / pulse::n_phases) - (pulse::half_len - 1);
}

void echo::reflect(const scene_reflector& reflector, const streams& x, int start, int n, double age)
{
    const scene_config& c = d_config;
    const double middle = c.cp_len + (c.fft_len - 1) / 2.0; // of the samples that are demodulated
    const position now = locate(reflector, age + middle);
    if (now.delay > static_cast<double>(c.frame_len()))
        return;

    set_zero(d_symbol.data(), n);
    for (int tx = 0; tx < c.n_tx; tx++)
        simd::scale_add(&x[tx][start], phase_gained(d_tx_places[tx], now.sine), n, d_symbol.data());
    const int whole = c.any_signal ? delay_by_pulse(now.delay, n) : delay_symbol(now.delay);
    if (c.any_signal)
        n += pulse::n_taps - 1;

    const double nearer = reflector.spreads ? reflector.delay / std::max(now.delay, 1e-2) : 1;
    const double doppler = -c.carrier * now.delay_rate;
    rotate(d_symbol.data(), n, reflector.amplitude * static_cast<float>(nearer * nearer),
           -c.carrier * now.delay + doppler * (whole - middle), doppler);

    const int first = start + whole + d_latency;
    reserve(first + n);
    for (int rx = 0; rx < c.n_radar_rx; rx++)
        simd::scale_add(d_symbol.data(), phase_gained(d_rx_places[rx], now.sine), n,
                        &d_sum[rx][first]);
}

void echo::process(const streams& x, int64_t time, streams& y)
{
    const scene_config& c = d_config;
    const int n = static_cast<int>(x[0].size());
    reserve(n + d_latency);
    for (const auto& reflector : d_reflectors)
        for (int start = 0; start < n; start += c.symbol_len())
            reflect(reflector, x, start, std::min(c.symbol_len(), n - start),
                    static_cast<double>(time + start - d_start));
    for (size_t i = 0; i < c.leakage.size(); i++)
        simd::scale_add(x[i % c.n_tx].data(), c.leakage[i], n, &d_sum[i / c.n_tx][d_latency]);
    for (int rx = 0; rx < c.n_radar_rx; rx++) {
        simd::scale_add(d_sum[rx].data(), 1, n, y[rx].data());
        d_sum[rx].erase(d_sum[rx].begin(), d_sum[rx].begin() + n);
    }
}

} // namespace gr::dfrc::sim

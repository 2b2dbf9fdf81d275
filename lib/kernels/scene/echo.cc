// SPDX-License-Identifier: GPL-3.0-or-later
#include "echo.h"

#include "kernels/support/vector_ops.h"
#include "pulse.h"

#include <algorithm>

namespace gr::dfrc::sim
{
namespace
{

constexpr double user_spacing = 0.5;

/// Of the vector to `point` from a place in the plane.
double distance(const scene_place& point, std::complex<double> from = 0)
{
    const double x = point[0] - from.real(), y = point[1] - from.imag();
    return std::sqrt(x * x + y * y + point[2] * point[2]);
}

/// The place that lies a share of the way from one to another.
scene_place along(const scene_place& from, const scene_place& to, double share)
{
    const auto axis = [&](int i) { return from[i] + share * (to[i] - from[i]); };
    return {axis(0), axis(1), axis(2)};
}

/// By the radar equation, for a round trip that was `start` long.
float spreading(double start, double delay)
{
    const double nearer = start / std::max(delay, 1e-2);
    return static_cast<float>(nearer * nearer);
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

echo::echo(const scene_config& config, int latency, std::optional<scene_user_place> user)
    : d_config(config), d_latency(latency), d_user(user),
      d_middle(config.cp_len + (config.fft_len - 1) / 2.0), d_forward(config.fft_len),
      d_inverse(config.fft_len), d_tx_places(element_places(config.n_tx, config.spacing, false)),
      d_rx_places(
          user ? element_places(config.n_rx, user_spacing, false)
               : element_places(config.n_radar_rx, config.radar_spacing, config.radar_reversed)),
      d_ramp(config.symbol_len() + pulse::n_taps), d_filtered(d_ramp.size()),
      d_symbol(d_ramp.size()), d_sum(d_rx_places.size())
{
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

double echo::delay_via(const scene_place& point) const
{
    if (!d_user)
        return 2 * distance(point);
    const double detour =
        distance(point) + distance(point, d_user->place) - distance({}, d_user->place);
    return d_user->direct_delay + std::max(detour, 0.0);
}

/// By way of a point that is at these places fft_len samples apart.
echo::ray echo::through(const scene_place& before, const scene_place& after) const
{
    const double first = delay_via(before), last = delay_via(after);
    const scene_place point = along(before, after, 0.5);
    const double tx_sine = point[1] / std::max(distance(point), 1e-9);
    double rx_sine = tx_sine;
    if (d_user) { // its positive angles are to its left, as the base station's are
        const std::complex<double> user = d_user->place;
        rx_sine = (point[0] * user.imag() - point[1] * user.real()) /
                  std::max(distance({}, user) * distance(point, user), 1e-18);
    }
    return {(first + last) / 2, (last - first) / d_config.fft_len, tx_sine, rx_sine};
}

void echo::reflect(const scene_reflector& reflector, const streams& x, int start, int n, double age)
{
    if (!d_user) {
        const bearing now = locate(reflector, age);
        const float gain = reflector.spreads ? spreading(reflector.delay, now.delay) : 1;
        add({now.delay, now.delay_rate, now.sine, now.sine}, reflector.amplitude * gain, x, start,
            n);
    } else if (reflector.user_amplitude != 0.f) {
        const double half = d_config.fft_len / 2.0;
        add(through(place_of(locate(reflector, age - half)),
                    place_of(locate(reflector, age + half))),
            reflector.user_amplitude * d_user->echo_gain, x, start, n);
    }
}

void echo::reflect(const scene_body& body, const streams& x, int start, int n, double age)
{
    const double half = d_config.fft_len / 2.0;
    const pose before(body, age - half), after(body, age + half);
    for (const scene_part& part : body.parts) {
        cfloat amplitude = d_user ? part.user_amplitude * d_user->echo_gain : part.amplitude;
        const scene_place first = before.tip(part), last = after.tip(part);
        const ray path =
            part.is_rod ? through(before.pivot(part), after.pivot(part)) : through(first, last);
        if (part.is_rod) { // the mean of its points' phasors, whose phase runs evenly along it
            const scene_place tip = along(first, last, 0.5);
            const scene_place other =
                along(tip, along(before.pivot(part), after.pivot(part), 0.5), 2);
            const double radians = M_PI * d_config.carrier * (delay_via(tip) - delay_via(other));
            amplitude *= radians == 0 ? 1.f : static_cast<float>(std::sin(radians) / radians);
        }
        if (body.spreads && !d_user)
            amplitude *= spreading(2 * distance({}, body.start), path.delay);
        add(path, amplitude, x, start, n);
    }
}

void echo::add(const ray& path, cfloat amplitude, const streams& x, int start, int n)
{
    const scene_config& c = d_config;
    if (!(path.delay <= static_cast<double>(c.frame_len())))
        return;

    set_zero(d_symbol.data(), n);
    for (int tx = 0; tx < c.n_tx; tx++)
        simd::scale_add(&x[tx][start], phase_gained(d_tx_places[tx], path.tx_sine), n,
                        d_symbol.data());
    const int whole = c.any_signal ? delay_by_pulse(path.delay, n) : delay_symbol(path.delay);
    if (c.any_signal)
        n += pulse::n_taps - 1;

    const double doppler = -c.carrier * path.delay_rate;
    rotate(d_symbol.data(), n, amplitude, -c.carrier * path.delay + doppler * (whole - d_middle),
           doppler);

    const int first = start + whole + d_latency;
    reserve(first + n);
    for (size_t rx = 0; rx < d_sum.size(); rx++)
        simd::scale_add(d_symbol.data(), phase_gained(d_rx_places[rx], path.rx_sine), n,
                        &d_sum[rx][first]);
}

void echo::process(const targets& all, const streams& x, int64_t time, streams& y)
{
    const scene_config& c = d_config;
    const int n = static_cast<int>(x[0].size());
    reserve(n + d_latency);
    const auto reflect_each = [&](const auto& group) {
        for (const auto& target : group)
            for (int start = 0; start < n; start += c.symbol_len())
                reflect(target, x, start, std::min(c.symbol_len(), n - start),
                        static_cast<double>(time + start - all.start) + d_middle);
    };
    reflect_each(all.reflectors);
    reflect_each(all.bodies);
    if (!d_user)
        for (size_t i = 0; i < c.leakage.size(); i++)
            simd::scale_add(x[i % c.n_tx].data(), c.leakage[i], n, &d_sum[i / c.n_tx][d_latency]);
    for (size_t rx = 0; rx < d_sum.size(); rx++) {
        simd::scale_add(d_sum[rx].data(), 1, n, y[rx].data());
        d_sum[rx].erase(d_sum[rx].begin(), d_sum[rx].begin() + n);
    }
}

} // namespace gr::dfrc::sim

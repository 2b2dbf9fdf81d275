// SPDX-License-Identifier: GPL-3.0-or-later
#include "sounding.h"

#include "cholesky.h"
#include "kernels/support/vector_ops.h"

namespace gr::dfrc::radar
{
namespace
{

constexpr int patch_time_terms = 6, patch_band_terms = 10;
/// An antenna with less than this share of the strongest one's power is silent.
constexpr double silent_share = 1e-3;
/// The leakage, as the reference for phase noise, is what these many terms across the band hold.
constexpr int leakage_reference_terms = 3;
/// Noise and targets shake the leakage's amplitude as much as its phase. Phase noise is taken to be
/// there if the phase shakes this many times more.
constexpr double phase_noise_ratio = 3;
/// A reference must also stand still: its mean must keep this share of its mean magnitude. What a
/// moving target leaves in the mean turns from frame to frame, and must not be turned back.
constexpr double least_steadiness = 0.9;
/// Symbols that differ by this share of their energy are others, as after a new calibration.
constexpr double changed_share = 1e-9;

} // namespace

sounding::sounding(const geometry& interval_axes, int tx, int rx, int n_frames)
    : axes(interval_axes), n_tx(tx), n_rx(rx), width(padded<float>(axes.n_subcarriers())),
      used(n_frames), time(n_frames), channel(n_frames, n_pairs() * width),
      background(n_pairs(), width), d_sends(n_tx)
{
}

sounding::sounding(const geometry& interval_axes, const interval& frames, const sounding* earlier)
    : sounding(interval_axes, frames.shape.n_tx, frames.shape.n_rx, interval_axes.n_frames)
{
    d_n_symbols = frames.shape.n_sounding;
    for (int f = 0; f < n_frames(); f++) {
        n_used += used[f] = frames.frames[f].used;
        time[f] = axes.time(f, frames.shape.sounding_start + (d_n_symbols - 1) / 2.0);
    }
    if (earlier && earlier->was_sounded_as(frames)) {
        take_symbols(*earlier);
    } else {
        d_sent = frames.sounding_sent;
        invert_symbols();
    }
    rows<cfloat> echo = frames.sounding;
    steady_phase(echo);
    for (int f = 0; f < n_frames(); f++)
        if (used[f])
            to_channel(echo[f], channel[f]);
}

sounding::sounding(const geometry& window_axes, const sequence& intervals)
    : sounding(window_axes, intervals.back()->n_tx, intervals.back()->n_rx, window_axes.n_frames)
{
    const sounding& newest = *intervals.back();
    take_symbols(newest);
    for (const auto& part : intervals)
        if (part->d_shaken.length())
            d_shaken = part->d_shaken;

    const int length = channel.length(), first_newest = n_frames() - newest.n_frames();
    int f = 0;
    for (const auto& part : intervals) {
        // Each was steadied to its own mean phase.
        const cfloat overlap =
            d_shaken.length() ? simd::inner(newest.frame_mean()[0], part->frame_mean()[0], length)
                              : 1;
        simd::scale(part->channel[0], std::polar(1.0f, std::arg(overlap)),
                    part->n_frames() * length, channel[f]);
        for (int own = 0; own < part->n_frames(); own++, f++) {
            n_used += used[f] = part->used[own];
            time[f] = newest.time[0] + (f - first_newest / 2.0) * axes.frame_symbols;
        }
    }
}

bool sounding::was_sounded_as(const interval& frames) const
{
    const int n = d_n_symbols * n_tx * width;
    rows<cfloat> change = frames.sounding_sent;
    simd::scale_add(d_sent[0], -1, n, change[0]);
    return simd::energy(change[0], n) < changed_share * simd::energy(d_sent[0], n);
}

void sounding::take_symbols(const sounding& other)
{
    energy = other.energy;
    d_n_symbols = other.d_n_symbols;
    d_sent = other.d_sent;
    d_dual = other.d_dual;
    d_sends = other.d_sends;
}

sounding sounding::mean() const
{
    sounding still(axes, n_tx, n_rx, 1);
    still.used[0] = still.n_used = 1;
    still.energy = energy * n_used;
    still.d_sends = d_sends;
    std::copy_n(frame_mean()[0], channel.length(), still.channel[0]);
    simd::scale_add(background[0], 1, channel.length(), still.channel[0]);
    return still;
}

/// The symbols are orthogonal between antennas, unless their peaks were clipped.
void sounding::invert_symbols()
{
    const int n = axes.n_subcarriers();
    std::vector<double> power(n_tx);
    for (int row = 0; row < d_n_symbols * n_tx; row++)
        power[row % n_tx] += simd::energy(d_sent[row], n) / n;
    const double floor = silent_share * *std::max_element(power.begin(), power.end());
    for (int t = 0; t < n_tx; t++)
        d_sends[t] = power[t] > floor;

    d_dual = rows<cfloat>(d_n_symbols * n_tx, width);
    std::vector<cdouble> column(n_tx);
    for (int k = 0; k < n; k++) {
        matrix gram(n_tx, n_tx);
        for (int s = 0; s < d_n_symbols; s++)
            for (int t = 0; t < n_tx; t++)
                for (int u = 0; u <= t; u++)
                    gram[t][u] += d_sent[s * n_tx + t][k] * std::conj(d_sent[s * n_tx + u][k]);
        const cholesky factor(std::move(gram), floor);
        for (int s = 0; s < d_n_symbols; s++) {
            for (int t = 0; t < n_tx; t++)
                column[t] = d_sent[s * n_tx + t][k];
            factor.solve(column.data());
            for (int t = 0; t < n_tx; t++)
                d_dual[s * n_tx + t][k] = cfloat(std::conj(column[t]));
        }
    }
    const double noise_gain = simd::energy(d_dual[0], d_n_symbols * n_tx * width);
    energy = n * std::count(d_sends.begin(), d_sends.end(), true) / noise_gain;
}

/// `out` must be zero.
void sounding::to_channel(const cfloat* echo, cfloat* out) const
{
    for (int s = 0; s < d_n_symbols; s++)
        for (int r = 0; r < n_rx; r++)
            modulate({d_dual[s * n_tx], n_tx, width}, echo + (s * n_rx + r) * width, width,
                     {out + r * n_tx * width, n_tx, width}, into::add);
}

void sounding::steady_phase(rows<cfloat>& echo)
{
    const int symbol_len = n_rx * width;
    rows<cfloat> sum(1, echo.length()), mean(n_pairs(), width), leakage(d_n_symbols, symbol_len);
    for (int f = 0; f < n_frames(); f++)
        if (used[f])
            simd::scale_add(echo[f], 1.0f / n_used, echo.length(), sum[0]);
    to_channel(sum[0], mean[0]);
    const std::vector<char> band(axes.n_subcarriers(), true);
    const rows<cfloat> near = fit_shapes(mean, polynomials(band, leakage_reference_terms));
    for (int s = 0; s < d_n_symbols; s++)
        for (int t = 0; t < n_tx; t++)
            modulate({near[t], n_rx, n_tx * width}, d_sent[s * n_tx + t], width,
                     {leakage[s], n_rx, width}, into::add);

    // Second differences over the frames leave out what a slow target near the radar does.
    matrix gain(n_frames(), d_n_symbols);
    double amplitude_shake = 0, phase_shake = 0, magnitudes = 0;
    cdouble total = 0;
    int n_differences = 0;
    for (int s = 0; s < d_n_symbols; s++) {
        const cdouble usual = simd::inner(sum[0] + s * symbol_len, leakage[s], symbol_len);
        for (int f = 0, run = 0; f < n_frames(); f++) {
            run = used[f] ? run + 1 : 0;
            if (used[f])
                gain[f][s] =
                    cdouble(simd::inner(echo[f] + s * symbol_len, leakage[s], symbol_len)) *
                    std::conj(usual);
            total += gain[f][s];
            magnitudes += std::abs(gain[f][s]);
            if (run >= 3) {
                const cdouble second = gain[f][s] - 2.0 * gain[f - 1][s] + gain[f - 2][s];
                amplitude_shake += second.real() * second.real();
                phase_shake += second.imag() * second.imag();
                n_differences++;
            }
        }
    }
    if (n_differences < 16 || !(phase_shake > phase_noise_ratio * amplitude_shake) ||
        std::abs(total) < least_steadiness * magnitudes)
        return;
    for (int f = 0; f < n_frames(); f++)
        for (int s = 0; s < d_n_symbols && used[f]; s++) {
            cfloat* symbol = echo[f] + s * symbol_len;
            simd::scale(symbol, cfloat(std::polar(1.0, -std::arg(gain[f][s]))), symbol_len, symbol);
        }
    d_shaken = rows<cfloat>(d_n_symbols, channel.length());
    for (int s = 0; s < d_n_symbols; s++) {
        rows<cfloat> turned(1, echo.length());
        simd::scale(sum[0] + s * symbol_len, {0, 1}, symbol_len, turned[0] + s * symbol_len);
        to_channel(turned[0], d_shaken[s]);
    }
}

/// On one symbol, a target can look a little like the leakage, and so biases the first estimate of
/// the phase. Once the target has been taken out, that can be put right.
void sounding::remove_phase_noise()
{
    const int length = channel.length();
    std::vector<cdouble> turns(n_frames());
    for (int s = 0; s < d_n_symbols && d_shaken.length(); s++) {
        project(d_shaken[s], {channel[0], n_frames(), length}, length, turns.data());
        const double unit = simd::energy(d_shaken[s], length);
        std::vector<cfloat> weights;
        for (const cdouble turn : turns)
            weights.emplace_back(-turn.real() / unit);
        combine(weights.data(), {d_shaken[s], 1, 0}, length, {channel[0], n_frames(), length},
                into::add);
    }
}

rows<cfloat> sounding::frame_mean() const
{
    rows<cfloat> mean(n_pairs(), width);
    const std::vector<cfloat> weights(n_frames(), 1.0f / n_used);
    combine(weights.data(), {channel[0], n_frames(), channel.length()}, channel.length(),
            {mean[0], 1, 0});
    return mean;
}

rows<cfloat> sounding::fit_shapes(const rows<cfloat>& mean,
                                  const std::vector<std::vector<double>>& shapes) const
{
    rows<cfloat> fitted(n_pairs(), width), shape(1, width);
    std::vector<cdouble> sums(n_pairs());
    for (const std::vector<double>& values : shapes) {
        std::copy(values.begin(), values.end(), shape[0]);
        project(shape[0], {mean[0], n_pairs(), width}, width, sums.data());
        const std::vector<cfloat> weights(sums.begin(), sums.end());
        combine(weights.data(), {shape[0], 1, 0}, width, {fitted[0], n_pairs(), width}, into::add);
    }
    return fitted;
}

void sounding::set_background(int n_terms)
{
    background_shapes = polynomials(std::vector<char>(axes.n_subcarriers(), true), n_terms);
    d_time_terms = polynomials(used, patch_time_terms);
    d_band_terms = polynomials(std::vector<char>(axes.n_subcarriers(), true), patch_band_terms);
    remove_background();
}

void sounding::remove_background()
{
    const rows<cfloat> still =
        background_shapes.empty() ? frame_mean() : fit_shapes(frame_mean(), background_shapes);
    std::vector<cfloat> weights(n_frames());
    std::transform(used.begin(), used.end(), weights.begin(), [](char on) { return -1.0f * on; });
    combine(weights.data(), {still[0], 1, 0}, channel.length(),
            {channel[0], n_frames(), channel.length()}, into::add);
    simd::scale_add(still[0], 1, channel.length(), background[0]);
}

void sounding::exchange(const std::vector<reflector>& before, const std::vector<reflector>& now)
{
    for (const reflector& object : before)
        add(object, 1);
    for (const reflector& object : now)
        add(object, -1);
    remove_background();
    if (background_shapes.empty())
        remove_phase_noise();
}

std::vector<cfloat> sounding::tx_gains(double sine) const
{
    std::vector<cfloat> gains = steering(axes.tx_phase, sine);
    for (int t = 0; t < n_tx; t++)
        gains[t] *= d_sends[t];
    return gains;
}

/// The transmit array's gains as the channel shows them, [tx][subcarrier]. Doppler turns the phase
/// from one sounding symbol to the next, and so mixes the antennas a little.
void sounding::sent_toward(double sine, double speed_mps, cfloat* out) const
{
    const std::vector<cfloat> gains = tx_gains(sine);
    std::vector<cfloat> turned(n_tx), field(width);
    for (int t = 0; t < n_tx; t++)
        std::fill_n(out + t * width, axes.n_subcarriers(), d_n_symbols ? 0 : gains[t]);
    for (int s = 0; s < d_n_symbols; s++) {
        const double phase = axes.speed_phase * speed_mps * (s - (d_n_symbols - 1) / 2.0);
        simd::scale(gains.data(), cfloat(std::polar(1.0, phase)), n_tx, turned.data());
        combine(turned.data(), {d_sent[s * n_tx], n_tx, width}, width, {field.data(), 1, 0});
        modulate({d_dual[s * n_tx], n_tx, width}, field.data(), width, {out, n_tx, width},
                 into::add);
    }
}

void sounding::add(const reflector& object, float sign)
{
    const int n_legs = object.n_legs(), n_echoes = n_legs * (n_legs + 1) / 2;
    rows<cfloat> sent(n_legs, n_tx * width), echoes(n_echoes, channel.length());
    std::vector<cfloat> turns(n_frames() * n_echoes), turn(n_frames()), ramp(width),
        delayed(n_tx * width);
    for (int leg = 0; leg < n_legs; leg++)
        sent_toward(object.legs[leg][sine], object.legs[leg][speed], sent[leg]);
    for (int i = 0, echo = 0; i < n_legs; i++) {
        for (int j = 0; j <= i; j++, echo++) {
            const point place = object.between(i, j);
            axes.delay(place[range], ramp.data());
            for (int way = 0; way < 1 + (i != j); way++) {
                const int back = way ? j : i, out = way ? i : j;
                std::vector<cfloat> gains = steering(axes.rx_phase, object.legs[back][sine]);
                for (cfloat& gain : gains)
                    gain *= sign * cfloat(object.amplitude[back * n_legs + out]);
                modulate({sent[out], n_tx, width}, ramp.data(), width,
                         {delayed.data(), n_tx, width});
                combine(gains.data(), {delayed.data(), 1, 0}, n_tx * width,
                        {echoes[echo], n_rx, n_tx * width}, into::add);
            }
            phasors(axes.speed_phase * place[speed] * time[0],
                    axes.speed_phase * place[speed] * axes.frame_symbols, n_frames(), turn.data());
            for (int f = 0; f < n_frames(); f++)
                turns[f * n_echoes + echo] = used[f] ? turn[f] : 0;
        }
    }
    // The range changes through the interval, for all legs at nearly the same rate.
    const rows<cfloat> ramps = axes.migration(object.legs[0][speed], time[0], n_frames(), width);
    add_echoes(turns.data(), {echoes[0], n_echoes, echoes.length()}, {ramps[0], n_frames(), width},
               n_pairs(), width, {channel[0], n_frames(), channel.length()});
}

/// The cells of one frame's channel.
double sounding::freedom() const
{
    return 1.0 * n_rx * std::count(d_sends.begin(), d_sends.end(), true) * axes.n_subcarriers();
}

double sounding::power() const
{
    const double n = axes.n_subcarriers();
    const double frames = n_used - (background_shapes.empty() ? 1 : background_shapes.size() / n);
    double sum = 0;
    for (int f = 0; f < n_frames(); f++)
        sum += simd::energy(channel[f], channel.length());
    return sum / (freedom() * frames);
}

double sounding::still_power() const
{
    const double share = 1 - 1.0 * background_shapes.size() / axes.n_subcarriers();
    return n_used * simd::energy(frame_mean()[0], channel.length()) / (freedom() * share);
}

} // namespace gr::dfrc::radar

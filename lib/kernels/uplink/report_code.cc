// SPDX-License-Identifier: GPL-3.0-or-later
#include "report_code.h"

#include "fields.h"
#include "kernels/link/bit_fields.h"
#include "kernels/support/vector_ops.h"

#include <numeric>

namespace gr::dfrc::uplink
{
namespace
{

/// The variance of rounding, over the user's noise at best and over the channel's power at worst.
constexpr float finest_rounding = 1.f / 8, coarsest_rounding = 1.f / 4;

constexpr int widest_level = 15, width_width = 4, count_width = 7, slope_width = 12;
constexpr int log_width = 13, log_steps = 64, log_zero = 1 << (log_width - 1);
constexpr int offset_width = 48, digits_width = 6, age_width = field_width(repair_grant::most_age);
constexpr size_t fixed_bytes = 64;

/// A positive number to 0.05 dB, from 2^-64 to 2^64. The code 0 stands for 0.
uint32_t to_log(double value)
{
    return value > 0 ? std::clamp(std::round(log_steps * std::log2(value)) + log_zero, 1.0,
                                  2.0 * log_zero - 1)
                     : 0;
}

float from_log(int code) { return code ? std::exp2(1.0 * (code - log_zero) / log_steps) : 0; }

/// A place in the byte stream, or a distance, after its count of binary digits.
void put_offset(field_writer& out, uint64_t value)
{
    int digits = 0;
    while (digits < offset_width && value >> digits)
        digits++;
    out.put(digits, digits_width);
    while (digits--)
        out.put(value >> digits, 1);
}

uint64_t take_offset(field_reader& in)
{
    uint64_t value = 0;
    for (int digits = std::min<int>(in.take(digits_width), offset_width); digits--;)
        value = value << 1 | in.take(1);
    return value;
}

void put_arrivals(field_writer& out, const link_report& report)
{
    const acknowledgement& ack = report.ack;
    const payload_decoder::counters& n = report.counts;
    out.put(report.session, 16);
    out.put(ack.frame, 32);
    for (const uint64_t total : {n.blocks_ok, n.blocks_bad, n.attempted_bits, n.information_bits})
        out.put(total, 32);
    put_offset(out, ack.delivered);
    out.put(ack.held.size() / 2, count_width);
    int64_t last = ack.delivered;
    for (const int64_t edge : ack.held)
        put_offset(out, edge - std::exchange(last, edge));
    out.put(report.kept.size(), count_width);
    for (const auto& [frame, sets, lack] : report.kept) {
        out.put(ack.frame - frame, age_width);
        out.put(sets, 8);
        out.put(lack, 8);
    }
}

void take_arrivals(field_reader& in, link_report& report)
{
    acknowledgement& ack = report.ack;
    payload_decoder::counters& n = report.counts;
    report.session = in.take(16);
    ack.frame = in.take(32);
    for (uint64_t* total : {&n.blocks_ok, &n.blocks_bad, &n.attempted_bits, &n.information_bits})
        *total = in.take(32);
    int64_t edge = ack.delivered = take_offset(in);
    ack.held.resize(2 * in.take(count_width));
    for (int64_t& held : ack.held)
        held = edge += take_offset(in);
    report.kept.resize(in.take(count_width));
    for (auto& [frame, sets, lack] : report.kept) {
        frame = ack.frame - in.take(age_width);
        sets = in.take(8);
        lack = in.take(8);
    }
}

} // namespace

report_code::report_code(const frame_layout& layout)
    : d_layout(layout), d_n_pairs(layout.n_rx * layout.n_tx), d_basis(layout.subcarriers),
      d_coefficients(layout.n_subcarriers(), d_n_pairs), d_widths(layout.n_subcarriers())
{
}

size_t report_code::most_bytes() const
{
    return fixed_bytes + 14 * arq_receiver::max_held_ranges + 4 * harq_receiver::most_frames +
           d_widths.size() * (2 + 4 * d_n_pairs);
}

void report_code::analyse(const std::vector<cfloat>& channel, double slope)
{
    d_coefficients.clear();
    for (const smoother::band& b : d_basis.bands())
        for (int k = b.first; k < b.first + b.size; k++) {
            const cfloat back(std::polar(1.0, -slope * d_layout.subcarriers[k]));
            for (int order = 0; order < b.size; order++)
                simd::scale_add(&channel[k * d_n_pairs], back * b.by_order[order][k - b.first],
                                d_n_pairs, d_coefficients[b.first + order]);
        }
}

std::vector<cfloat> report_code::synthesise(double slope) const
{
    std::vector<cfloat> channel(d_widths.size() * d_n_pairs);
    for (const smoother::band& b : d_basis.bands())
        for (int k = b.first; k < b.first + b.size; k++) {
            const cfloat turn(std::polar(1.0, slope * d_layout.subcarriers[k]));
            for (int order = 0; order < b.size; order++)
                if (d_widths[b.first + order])
                    simd::scale_add(d_coefficients[b.first + order],
                                    turn * b.by_order[order][k - b.first], d_n_pairs,
                                    &channel[k * d_n_pairs]);
        }
    return channel;
}

/// Returns the bits that the levels then take.
size_t report_code::choose_widths(float step)
{
    for (size_t row = 0; row < d_widths.size(); row++) {
        const float* values = parts(d_coefficients[row]);
        const auto [least, most] = std::minmax_element(values, values + 2 * d_n_pairs);
        const int largest = std::lround(std::max(-*least, *most) / step);
        d_widths[row] = largest ? field_width(largest) + 1 : 0;
    }
    return 2 * d_n_pairs * std::accumulate(d_widths.begin(), d_widths.end(), size_t{0});
}

std::vector<uint8_t> report_code::pack(const link_report& report, size_t channel_bytes)
{
    // Taking out the mean delay leaves the slowest function of frequency.
    const cfloat* channel = report.channel.data();
    const int n = report.channel.size();
    const float energy = simd::energy(channel, n);
    if (!(energy < 1e30f))
        return {};
    const double turns =
        std::arg(simd::inner(channel + d_n_pairs, channel, n - d_n_pairs)) / two_pi;
    const int slope_code = std::lround(turns * (1 << slope_width));
    analyse(report.channel, two_pi * slope_code / (1 << slope_width));

    // No coefficient is larger than the root of the energy, so the levels fit their widest field.
    const float least_step = std::max(std::sqrt(energy) / (1 << (widest_level - 2)), 1e-15f);
    int step_code = to_log(std::max(least_step, std::sqrt(6 * finest_rounding * report.noise_var)));
    while (choose_widths(from_log(step_code)) > 8 * channel_bytes &&
           std::pow(from_log(step_code), 2) / 6 < coarsest_rounding * energy / n)
        step_code += log_steps / 2;
    const float step = from_log(step_code);

    field_writer out(most_bytes());
    out.put(version, 4);
    put_arrivals(out, report);
    out.put(slope_code, slope_width);
    out.put(step_code, log_width);
    double error = 0;
    for (const smoother::band& b : d_basis.bands()) {
        int n_orders = b.size;
        while (n_orders && !d_widths[b.first + n_orders - 1])
            n_orders--;
        out.put(n_orders, count_width);
        for (int row = b.first; row < b.first + b.size; row++) {
            out.put(d_widths[row], row < b.first + n_orders ? width_width : 0);
            for (int i = 0; i < 2 * d_n_pairs; i++) {
                const float value = parts(d_coefficients[row])[i];
                const int level = std::lround(value / step);
                out.put(level, d_widths[row]);
                error += std::pow(value - level * step, 2);
            }
        }
    }
    for (const double value : {double{report.noise_var}, report.channel_error_var + error / n,
                               double{report.doppler_hz}})
        out.put(to_log(value), log_width);
    return {out.bytes(), out.bytes() + out.size()};
}

std::optional<link_report> report_code::unpack(span<const uint8_t> bytes)
try {
    field_reader in(bytes);
    if (in.take(4) != version)
        return std::nullopt;
    link_report report{};
    take_arrivals(in, report);
    const double slope = two_pi * in.take(slope_width) / (1 << slope_width);
    const float step = from_log(in.take(log_width));
    for (const smoother::band& b : d_basis.bands()) {
        const int n_orders = in.take(count_width);
        if (n_orders > b.size)
            return std::nullopt;
        for (int row = b.first; row < b.first + b.size; row++) {
            const int width = d_widths[row] = row < b.first + n_orders ? in.take(width_width) : 0;
            for (int i = 0; width && i < 2 * d_n_pairs; i++) {
                const int level = in.take(width);
                parts(d_coefficients[row])[i] = step * (level - (level >> (width - 1) << width));
            }
        }
    }
    for (float* value : {&report.noise_var, &report.channel_error_var, &report.doppler_hz})
        *value = from_log(in.take(log_width));
    report.channel = synthesise(slope);
    return report;
} catch (const std::out_of_range&) { // it is cut off
    return std::nullopt;
}

} // namespace gr::dfrc::uplink

// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector.h"

#include "kernels/support/vector_ops.h"

#include <numeric>

namespace gr::dfrc
{
namespace
{

// Both thresholds are in standard deviations of their metric on noise.
constexpr float candidate_sigmas = 2.7f, confirm_sigmas = 2.6f;

} // namespace

detector::detector(const frame_layout& layout)
    : d_layout(layout), d_hop(std::max(2, layout.cp_len / 4)),
      d_window((layout.fft_len / 2 + layout.cp_len) / d_hop),
      d_guard(layout.symbol_len() / 2 / d_hop), d_n_starts(16 * d_guard),
      d_threshold(
          std::min(0.6f, candidate_sigmas / std::sqrt(1.0f * d_window * d_hop * layout.n_rx))),
      d_demodulator(layout), d_correlation(d_n_starts + 2 * d_guard), d_first(layout.fft_len),
      d_second(d_first), d_metric(d_correlation.size())
{
    for (int k = 0; k < layout.n_subcarriers(); k++) {
        const cfloat step = layout.known_row(0, 0)[k] * std::conj(layout.known_row(1, 0)[k]);
        if (step != cfloat{})
            d_signature.emplace_back(layout.bin(k), step / std::abs(step));
    }
}

void detector::correlate_halves(const sample_buffer& samples, int64_t first)
{
    const int half = d_layout.fft_len / 2, n_hops = d_metric.size() + d_window;
    const int n = n_hops * d_hop;
    d_difference.resize(n + half);
    d_product.assign(n, 0);
    d_energy.assign(n, 0);
    for (int rx = 0; rx < d_layout.n_rx; rx++) {
        const cfloat* y = samples.at(rx, first); // the difference keeps the repetition, but no DC
        std::copy_n(y, n + half, d_difference.data());
        simd::scale_add(y - 1, -1, n + half, d_difference.data());
        add_lagged(d_difference.data(), half, n, 1, d_product.data(), d_energy.data());
    }
    // Sums are taken afresh: a running one would remember a loud burst through its rounding.
    for (int hop = 0; hop < n_hops; hop++) {
        const int at = hop * d_hop;
        d_product[hop] = std::accumulate(&d_product[at], &d_product[at] + d_hop, cfloat{});
        d_energy[hop] = std::accumulate(&d_energy[at], &d_energy[at] + d_hop, 0.0f);
    }
    for (size_t i = 0; i < d_metric.size(); i++) {
        d_correlation[i] = std::accumulate(&d_product[i], &d_product[i] + d_window, cfloat{});
        const float energy = std::accumulate(&d_energy[i], &d_energy[i] + d_window, 1e-30f);
        d_metric[i] = std::sqrt(abs2(d_correlation[i] / energy));
    }
}

std::optional<frame_position> detector::search(const sample_buffer& samples, int64_t from)
{
    correlate_halves(samples, from - d_guard * d_hop);
    for (int i = 0; i < d_n_starts; i++) {
        const float* metric = &d_metric[d_guard + i];
        if (*metric < d_threshold ||
            std::max_element(metric - d_guard, metric + d_guard + 1) != metric)
            continue;
        const int64_t start = from + i * d_hop;
        const double fraction = 2 * std::arg(d_correlation[d_guard + i]) / two_pi;
        if (const auto cfo = confirm(samples, start, fraction))
            return frame_position{start, *cfo};
    }
    return std::nullopt;
}

// The halves leave the offset open by even numbers of subcarriers; the best match settles it.
std::optional<double> detector::confirm(const sample_buffer& samples, int64_t start, double cfo)
{
    const int n = d_layout.fft_len;
    d_demodulator.set_offset(cfo);
    d_step.assign(n, 0);
    for (int rx = 0; rx < d_layout.n_rx; rx++) {
        const cfloat* window = samples.at(rx, start + d_layout.cp_len / 2);
        d_demodulator.demodulate(window, d_first.data());
        d_demodulator.demodulate(window + d_layout.symbol_len(), d_second.data());
        simd::multiply_conj_add(d_second.data(), d_first.data(), n, d_step.data());
    }
    for (cfloat& step : d_step) { // every bin gets one vote, however loud it is
        step /= std::abs(step.real()) + std::abs(step.imag()) + 1e-30f;
        step /= std::sqrt(abs2(step)) + 1e-30f;
    }

    const float n_votes = d_signature.size();
    float best = std::min(0.75f * n_votes, confirm_sigmas * std::sqrt(n_votes));
    std::optional<double> found;
    const int widest = 2 * std::min(n / 16, 16);
    for (int shift = -widest; shift <= widest; shift += 2) {
        cfloat match = 0;
        for (const auto& [bin, expected] : d_signature)
            match += d_step[(bin + shift + n) % n] * expected;
        if (std::abs(match) > best) {
            best = std::abs(match);
            found = cfo + shift;
        }
    }
    return found;
}

} // namespace gr::dfrc

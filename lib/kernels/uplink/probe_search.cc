// SPDX-License-Identifier: GPL-3.0-or-later
#include "probe_search.h"

#include "kernels/link/bit_fields.h"
#include "kernels/support/vector_ops.h"

#include <numeric>

namespace gr::dfrc::uplink
{
namespace
{

/// The match is exponential with mean 1 at worst, when all antennas hear the same noise. So one
/// search in a million is false. A tone matches a subcarrier's share of the probe, far below this.
constexpr float least_match = 20;

int searched_samples(const slot& shape)
{
    const int symbol_len = shape.link.symbol_len();
    return std::min((shape.n_symbols + 1) * symbol_len, std::max(2048, 6 * symbol_len));
}

} // namespace

probe_search::probe_search(const slot& shape)
    : d_slot(shape), d_length(searched_samples(shape)), d_size(1 << field_width(d_length - 1)),
      d_forward(d_size), d_inverse(d_size), d_filter(d_size),
      d_match(d_length - shape.probe().size() + 1), d_energy(d_length + 1)
{
    const std::vector<cfloat>& probe = shape.probe();
    std::fill_n(d_forward.get_inbuf(), d_size, 0);
    std::copy(probe.begin(), probe.end(), d_forward.get_inbuf());
    d_forward.execute();
    const float gain = std::sqrt(probe.size() / simd::energy(probe.data(), probe.size())) / d_size;
    for (int bin = 0; bin < d_size; bin++)
        d_filter[bin] = gain * std::conj(d_forward.get_outbuf()[bin]);
}

std::optional<double> probe_search::find(const rows<cfloat>& samples)
{
    const frame_layout& l = d_slot.link;
    const int n_lags = d_match.size(), n_probe = d_slot.probe().size();
    std::fill(d_match.begin(), d_match.end(), 0);
    std::fill(d_energy.begin(), d_energy.end(), 0);
    for (int rx = 0; rx < l.n_rx; rx++) {
        const cfloat* x = samples[rx];
        const cfloat dc = std::accumulate(x, x + d_length, cfloat{}) / float(d_length);
        cfloat* in = d_forward.get_inbuf();
        for (int i = 0; i < d_length; i++)
            d_energy[i + 1] += abs2(in[i] = x[i] - dc);
        d_forward.execute();
        simd::multiply(d_forward.get_outbuf(), d_filter.data(), d_size, d_inverse.get_inbuf());
        d_inverse.execute();
        for (int lag = 0; lag < n_lags; lag++)
            d_match[lag] += abs2(d_inverse.get_outbuf()[lag]);
    }
    std::partial_sum(d_energy.begin(), d_energy.end(), d_energy.begin());
    const double floor = 1e-9 * d_energy.back() + 1e-30; // above the transform's rounding
    for (int lag = 0; lag < n_lags; lag++)
        d_match[lag] /= d_energy[lag + n_probe] - d_energy[lag] + floor;

    const int peak = std::max_element(d_match.begin(), d_match.end()) - d_match.begin();
    // A channel as long as the prefix shares the match among that many lags. So does a tone, among
    // all.
    const auto near = [&](int step) {
        return d_match.begin() + std::clamp(peak + step, 0, n_lags);
    };
    const float usual =
        std::max(std::accumulate(d_match.begin(), d_match.end(), 0.f) / n_lags, 1.f);
    const float spread = std::accumulate(near(-l.cp_len), near(l.cp_len), 0.f) / usual;
    if (!(d_match[peak] > least_match || spread > least_match + 4 * l.cp_len))
        return std::nullopt;
    double sum = 0, moment = 0;
    for (int lag = std::max(peak - l.cp_len, 0); lag < std::min(peak + l.cp_len + 1, n_lags); lag++)
        if (d_match[lag] > d_match[peak] / 4) {
            sum += d_match[lag];
            moment += d_match[lag] * lag;
        }
    return moment / sum - l.symbol_len();
}

} // namespace gr::dfrc::uplink

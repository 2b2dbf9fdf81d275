// SPDX-License-Identifier: GPL-3.0-or-later
#include "prefix_sync.h"

#include "row_ops.h"

#include <numeric>

namespace gr::dfrc
{
namespace
{

constexpr int most_symbols = 64; // enough to average, few enough that a clock offset does not blur

} // namespace

fine_sync synchronise(const frame_layout& layout, const rows<cfloat>& samples, int start,
                      double cfo)
{
    const int n = layout.symbol_len(), lag = layout.fft_len;
    const int first = start + layout.cp_len / 2 - n / 2;
    std::vector<cfloat> product(n);
    std::vector<float> energy(n), mismatch(n);
    for (int rx = 0; rx < layout.n_rx; rx++)
        add_lagged(samples[rx] + first, lag, n, std::min(layout.payload_end, most_symbols),
                   product.data(), energy.data());

    const cfloat sum = std::accumulate(product.begin(), product.end(), cfloat{});
    const cfloat back = std::polar(1.0f, -std::arg(sum));
    for (int i = 0; i < n; i++)
        for (const int j : {(i ? i : n) - 1, i, i, i + 1 < n ? i + 1 : 0})
            mismatch[i] += energy[j] - (product[j] * back).real();

    // The middle of the flat bottom leaves the most room for the clock to drift.
    const auto [least, most] = std::minmax_element(mismatch.begin(), mismatch.end());
    const float flat =
        *least + std::min(0.3f * std::abs(*least) + 1e-4f * *most, (*most - *least) / 4);
    int low = least - mismatch.begin(), high = low;
    while (low > 0 && mismatch[low - 1] <= flat)
        low--;
    while (high + 1 < n && mismatch[high + 1] <= flat)
        high++;

    const cfloat turn = std::accumulate(&product[low], &product[high] + 1, cfloat{});
    return {first + (low + high + 1) / 2, cfo + std::remainder(std::arg(turn) / two_pi - cfo, 1.0)};
}

} // namespace gr::dfrc

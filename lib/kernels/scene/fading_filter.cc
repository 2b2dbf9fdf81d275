// SPDX-License-Identifier: GPL-3.0-or-later
#include "fading_filter.h"

#include "../link/samples.h"
#include "kernels/support/simd.h"

#include <algorithm>

namespace gr::dfrc::air
{

fading_filter::fading_filter(const scene_link& link, int n_tx, int n_rx, int size)
    : d_link(link), d_n_tx(n_tx), d_size(size), d_overlap(link.n_taps - 1),
      d_n_keyframes(link.taps.size() / (size_t{1} * n_rx * n_tx * link.n_taps)), d_forward(size),
      d_inverse(size), d_history(n_tx, row(d_overlap)), d_input(n_tx), d_from(n_rx * n_tx),
      d_to(n_rx * n_tx)
{
    load(0, d_from);
    if (d_n_keyframes > 1)
        load(1, d_to);
}

void fading_filter::load(int64_t keyframe, rows& spectra)
{
    const sample* taps = &d_link.taps[keyframe % d_n_keyframes * spectra.size() * d_link.n_taps];
    sample* in = d_forward.get_inbuf();
    std::fill_n(in, d_size, sample(0));
    for (auto& spectrum : spectra) {
        for (int i = 0; i < d_link.n_taps; i++)
            in[i] = *taps++ / static_cast<float>(d_size);
        d_forward.execute();
        spectrum.assign(d_forward.get_outbuf(), d_forward.get_outbuf() + d_size);
    }
}

const sample* fading_filter::combine(const rows& spectra, int rx)
{
    std::fill_n(d_inverse.get_inbuf(), d_size, sample(0));
    simd::dispatch([&] {
        for (int tx = 0; tx < d_n_tx; tx++)
            multiply<true>(spectra[rx * d_n_tx + tx].data(), d_input[tx].data(), d_size,
                           d_inverse.get_inbuf());
    });
    d_inverse.execute();
    return d_inverse.get_outbuf() + d_overlap;
}

void fading_filter::filter_block(const rows& x, rows& y, int start, int n)
{
    sample* in = d_forward.get_inbuf();
    std::fill(in + d_overlap + n, in + d_size, sample(0));
    for (int tx = 0; tx < d_n_tx; tx++) {
        std::copy_n(d_history[tx].data(), d_overlap, in);
        std::copy_n(&x[tx][start], n, in + d_overlap);
        std::copy_n(in + n, d_overlap, d_history[tx].data());
        d_forward.execute();
        d_input[tx].assign(d_forward.get_outbuf(), d_forward.get_outbuf() + d_size);
    }
    const double step = 1.0 / d_link.keyframe_len;
    const float first = static_cast<float>(step * d_elapsed), slope = static_cast<float>(step);
    for (size_t rx = 0; rx < y.size(); rx++) {
        sample* out = &y[rx][start];
        std::copy_n(combine(d_from, rx), n, out);
        if (d_n_keyframes == 1)
            continue;
        const sample* next = combine(d_to, rx);
        simd::dispatch([=] {
            for (int i = 0; i < n; i++)
                out[i] += (first + slope * static_cast<float>(i)) * (next[i] - out[i]);
        });
    }
}

void fading_filter::process(const rows& x, rows& y)
{
    const int total = static_cast<int>(x[0].size());
    const bool moves = d_n_keyframes > 1;
    for (auto& antenna : y)
        antenna.resize(total);
    for (int start = 0, n; start < total; start += n) {
        n = std::min(total - start, d_size - d_overlap);
        if (moves)
            n = static_cast<int>(std::min<int64_t>(n, d_link.keyframe_len - d_elapsed));
        filter_block(x, y, start, n);
        if (moves && (d_elapsed += n) == d_link.keyframe_len) {
            d_elapsed = 0;
            d_from.swap(d_to);
            load(++d_keyframe + 1, d_to);
        }
    }
}

} // namespace gr::dfrc::air

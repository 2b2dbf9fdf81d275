// SPDX-License-Identifier: GPL-3.0-or-later
#include "mimo_filter.h"

#include "kernels/support/simd.h"
#include "kernels/support/vector_ops.h"

namespace gr::dfrc::sim
{
namespace
{

/// The first size from `least` on that FFTW is fast at: a power of two, times 1, 1.25 or 1.5.
int fast_size(int least)
{
    for (int quarter = 16;; quarter *= 2)
        for (const int quarters : {4, 5, 6})
            if (quarters * quarter >= least)
                return quarters * quarter;
}

} // namespace

mimo_filter::mimo_filter(const scene_config& config, impulse_response response, int piece_len)
    : d_response(std::move(response)), d_n_continued(config.any_signal ? 0 : d_response.n_early),
      d_fft_len(config.fft_len), d_block_len(d_n_continued ? config.symbol_len() : piece_len),
      d_size(fast_size(d_block_len + d_response.n_taps - 1)),
      d_n_past(d_response.n_taps - 1 - d_n_continued), d_forward(d_size), d_inverse(d_size),
      d_taps(size_t{1} * d_response.n_rx * d_response.n_tx * d_response.n_taps),
      d_history(d_response.n_tx, d_n_past), d_input(d_response.n_tx, d_size),
      d_from(d_response.n_rx * d_response.n_tx, d_size),
      d_to(d_response.keyframe_len ? d_response.n_rx * d_response.n_tx : 0, d_size)
{
    load(0, d_from);
    if (d_response.keyframe_len)
        load(1, d_to);
}

void mimo_filter::load(int64_t keyframe, rows<cfloat>& spectra)
{
    d_response.write(keyframe, d_taps.data());
    const int n_taps = d_response.n_taps;
    set_zero(d_forward.get_inbuf(), d_size);
    for (int pair = 0; pair < d_response.n_rx * d_response.n_tx; pair++) {
        std::copy_n(&d_taps[size_t{1} * pair * n_taps], n_taps, d_forward.get_inbuf());
        d_forward.execute();
        simd::scale(d_forward.get_outbuf(), 1.f / d_size, d_size, spectra[pair]);
    }
}

void mimo_filter::move_to(int64_t keyframe)
{
    if (keyframe == d_keyframe)
        return;
    if (keyframe == d_keyframe + 1)
        std::swap(d_from, d_to);
    else
        load(keyframe, d_from);
    load(keyframe + 1, d_to);
    d_keyframe = keyframe;
}

void mimo_filter::transform(const streams& x, int start, int n)
{
    cfloat *in = d_forward.get_inbuf(), *end = in + d_n_past + n;
    set_zero(end, d_size - d_n_past - n);
    for (int tx = 0; tx < d_response.n_tx; tx++) {
        std::copy_n(d_history[tx], d_n_past, in);
        std::copy_n(&x[tx][start], n, in + d_n_past);
        std::copy_n(in + n, d_n_past, d_history[tx]);
        for (int i = 0; i < d_n_continued; i++)
            end[i] = end[i - d_fft_len];
        d_forward.execute();
        std::copy_n(d_forward.get_outbuf(), d_size, d_input[tx]);
    }
}

const cfloat* mimo_filter::combine(const rows<cfloat>& spectra, int rx)
{
    const int n_tx = d_response.n_tx;
    simd::multiply(spectra[rx * n_tx], d_input[0], d_size, d_inverse.get_inbuf());
    for (int tx = 1; tx < n_tx; tx++)
        simd::multiply_add(spectra[rx * n_tx + tx], d_input[tx], d_size, d_inverse.get_inbuf());
    d_inverse.execute();
    return d_inverse.get_outbuf() + d_response.n_taps - 1;
}

void mimo_filter::process(const streams& x, int64_t time, streams& y)
{
    const int total = static_cast<int>(x[0].size());
    const int64_t keyframe_len = d_response.keyframe_len;
    for (auto& antenna : y)
        antenna.resize(total);
    for (int start = 0, n; start < total; start += n) {
        n = std::min(total - start, d_block_len);
        float first = 0, slope = 0; // the next keyframe's weight
        if (keyframe_len) {
            const int64_t elapsed = (time + start) % keyframe_len;
            move_to((time + start) / keyframe_len);
            n = static_cast<int>(std::min<int64_t>(n, keyframe_len - elapsed));
            first = static_cast<float>(1.0 * elapsed / keyframe_len);
            slope = static_cast<float>(1.0 / keyframe_len);
        }
        transform(x, start, n);
        for (int rx = 0; rx < d_response.n_rx; rx++) {
            cfloat* out = &y[rx][start];
            std::copy_n(combine(d_from, rx), n, out);
            if (!keyframe_len)
                continue;
            const cfloat* next = combine(d_to, rx);
            simd::dispatch([=] {
                for (int i = 0; i < n; i++)
                    out[i] += (first + slope * static_cast<float>(i)) * (next[i] - out[i]);
            });
        }
    }
}

} // namespace gr::dfrc::sim

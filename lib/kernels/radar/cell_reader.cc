// SPDX-License-Identifier: GPL-3.0-or-later
#include "cell_reader.h"

#include "kernels/simd.h"
#include <gnuradio/fft/fft.h>

#include <cmath>

namespace gr::dfrc::radar
{

struct cell_reader::transform : gr::fft::fft_complex_fwd {
    using gr::fft::fft_complex_fwd::fft;
};

cell_reader::cell_reader(const frame_layout& layout, int n_ports, bool zeros_are_lost)
    : d_fft_len(layout.fft_len), d_cp_len(layout.cp_len), d_n_ports(n_ports),
      d_n_below(-layout.subcarriers.front()), d_n_above(layout.n_subcarriers() - d_n_below),
      d_first_above(layout.subcarriers[d_n_below]), d_gain(1 / (layout.scale * layout.fft_len)),
      d_zeros_are_lost(zeros_are_lost), d_fft(std::make_unique<transform>(layout.fft_len)),
      d_partial(static_cast<size_t>(n_ports) * layout.symbol_len()), d_windows(n_ports),
      d_used(layout.n_subcarriers() + n_lanes)
{
}

cell_reader::~cell_reader() = default;

void cell_reader::read(const cf* const* ports, int offset, int count, int64_t position,
                       cell_grid& grid)
{
    const int symbol_len = d_fft_len + d_cp_len;
    int symbol = static_cast<int>(position / symbol_len);
    int filled = static_cast<int>(position % symbol_len);
    for (const int end = offset + count; offset < end; ++symbol, filled = 0) {
        const int n = std::min(end - offset, symbol_len - filled);
        for (int port = 0; port < d_n_ports; ++port) {
            const cf* samples = ports[port] + offset;
            if (n < symbol_len) {
                cf* partial = &d_partial[static_cast<size_t>(port) * symbol_len];
                std::copy_n(samples, n, partial + filled);
                samples = partial;
            }
            d_windows[port] = samples + d_cp_len;
        }
        offset += n;
        if (filled + n == symbol_len)
            simd::dispatch([&] { demodulate(grid, symbol); });
    }
}

bool cell_reader::has_gap() const
{
    const float* first = reinterpret_cast<const float*>(d_windows[0]);
    int zeros = 0;
    for (int i = 0; i < 2 * d_fft_len; ++i)
        zeros += first[i] == 0;
    for (int i = 0; zeros > 1 && i < d_fft_len; ++i) {
        const auto silent = [i](const cf* window) { return window[i] == cf(0); };
        if (std::all_of(d_windows.begin(), d_windows.end(), silent))
            return true;
    }
    return false;
}

void cell_reader::demodulate(cell_grid& grid, int symbol)
{
    if (d_zeros_are_lost && has_gap())
        return grid.blank(symbol);

    cf* const in = d_fft->get_inbuf();
    const cf* const out = d_fft->get_outbuf();
    const float* const used = reinterpret_cast<const float*>(d_used.data());
    const float gain = d_gain;
    floats energy{};
    for (int port = 0; port < d_n_ports; ++port) {
        std::copy_n(d_windows[port], d_fft_len, in);
        d_fft->execute();
        std::copy_n(out + d_fft_len - d_n_below, d_n_below, d_used.data());
        std::copy_n(out + d_first_above, d_n_above, d_used.data() + d_n_below);
        for (int block = 0; block < grid.n_blocks; ++block) {
            const float* p = used + 2 * n_lanes * block;
            const lanes cells = lanes{{p[0], p[2], p[4], p[6], p[8], p[10], p[12], p[14]},
                                      {p[1], p[3], p[5], p[7], p[9], p[11], p[13], p[15]}} *
                                gain;
            energy += cells.re * cells.re + cells.im * cells.im;
            grid.at(block, symbol)[port] = cells;
        }
    }
    float total = 0;
    for (int lane = 0; lane < n_lanes; ++lane)
        total += energy[lane];
    grid.energy[symbol] = total;
    if (!std::isfinite(total))
        grid.blank(symbol);
}

} // namespace gr::dfrc::radar

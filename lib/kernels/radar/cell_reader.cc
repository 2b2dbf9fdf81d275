// SPDX-License-Identifier: GPL-3.0-or-later
#include "cell_reader.h"

#include "dft64.h"
#include "kernels/support/simd.h"
#include <gnuradio/fft/fft.h>

#include <cmath>
#include <optional>

namespace gr::dfrc::radar
{

struct cell_reader::transform {
    explicit transform(int fft_len)
    {
        if (fft_len != dft64::size)
            general.emplace(fft_len);
    }

    /// Writes the bins with DC in the middle.
    void operator()(const cf* samples, float* re, float* im)
    {
        if (!general)
            return small(samples, re, im);
        const int half = general->inbuf_length() / 2;
        std::copy_n(samples, 2 * half, general->get_inbuf());
        general->execute();
        const cf* bins = general->get_outbuf();
#pragma omp simd
        for (int i = 0; i < half; ++i) {
            re[i] = bins[half + i].real();
            im[i] = bins[half + i].imag();
            re[half + i] = bins[i].real();
            im[half + i] = bins[i].imag();
        }
    }

    dft64 small;
    std::optional<gr::fft::fft_complex_fwd> general;
};

cell_reader::cell_reader(const frame_layout& layout, int n_ports, bool zeros_are_lost)
    : d_fft_len(layout.fft_len), d_cp_len(layout.cp_len), d_n_ports(n_ports),
      d_first_bin(layout.bin(0)), d_part_len(layout.fft_len + 2 * n_lanes),
      d_zeros_are_lost(zeros_are_lost), d_transform(std::make_unique<transform>(layout.fft_len)),
      d_selections((layout.n_subcarriers() + n_lanes - 1) / n_lanes),
      d_partial(static_cast<size_t>(n_ports) * layout.symbol_len()), d_windows(n_ports),
      d_bins(2 * static_cast<size_t>(n_ports) * d_part_len)
{
    for (int k = 0; k < layout.n_subcarriers(); ++k) {
        selection& block = d_selections[k / n_lanes];
        floats& gains = layout.bin(k) == d_first_bin + k ? block.here : block.beyond;
        gains[k % n_lanes] = 1 / (layout.scale * layout.fft_len);
    }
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

inline bool cell_reader::has_gap() const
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

inline void cell_reader::demodulate(cell_grid& grid, int symbol)
{
    if (d_zeros_are_lost && has_gap())
        return grid.blank(symbol);

    for (int port = 0; port < d_n_ports; ++port) {
        for (int i = 0; i < dft64::size; i += 8) // eight samples to a cache line
            prefetch(d_windows[port] + i, 2 * (d_fft_len + d_cp_len));
        float* const re = &d_bins[2 * port * d_part_len];
        (*d_transform)(d_windows[port], re, re + d_part_len);
    }
    const int n_ports = d_n_ports, part_len = d_part_len;
    floats energy{};
    for (int block = 0; block < grid.n_blocks; ++block) {
        const selection gains = d_selections[block];
        const auto select = [&gains](const float* bins, floats& out) {
            floats here, beyond;
            std::memcpy(&here, bins, sizeof here);
            std::memcpy(&beyond, bins + 1, sizeof beyond);
            out = here * gains.here + beyond * gains.beyond;
        };
        const float* bins = &d_bins[d_first_bin + block * n_lanes];
        lanes* const out = grid.at(block, symbol);
        floats power{};
        for (int port = 0; port < n_ports; ++port, bins += 2 * part_len) {
            lanes cells;
            select(bins, cells.re);
            select(bins + part_len, cells.im);
            power += cells.re * cells.re + cells.im * cells.im;
            prefetch(out + port, 4 * n_ports);
            out[port] = cells;
        }
        energy += power;
    }
    float total = 0;
    for (int lane = 0; lane < n_lanes; ++lane)
        total += energy[lane];
    grid.energy[symbol] = total;
    if (!std::isfinite(total))
        grid.blank(symbol);
}

} // namespace gr::dfrc::radar

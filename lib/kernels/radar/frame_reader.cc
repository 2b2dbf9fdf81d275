// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_reader.h"

#include "kernels/support/simd.h"

namespace gr::dfrc::radar
{

namespace
{

/// Another core has written the samples, and the processor does not follow so many streams itself.
constexpr int prefetch_symbols = 3;

void prefetch(const cfloat* samples, int n)
{
    for (int i = 0; i < n; i += max_vector_bytes / sizeof(cfloat))
        __builtin_prefetch(samples + i);
}

} // namespace

frame_reader::frame_reader(const frame_layout& layout, const frame_shape& shape, bool is_echo)
    : watch(layout, is_echo ? shape.n_rx : shape.n_tx, is_echo), d_shape(shape),
      d_fft_len(layout.fft_len), d_cp_len(layout.cp_len), d_n_symbols(layout.n_symbols),
      d_n_ports(is_echo ? shape.n_rx : shape.n_tx), d_width(shape.width), d_is_echo(is_echo),
      d_n_subcarriers(layout.n_subcarriers()), d_first_bin(d_fft_len / 2 + layout.subcarriers[0]),
      d_gap(layout.subcarriers.back() - layout.subcarriers[0] + 1 - d_n_subcarriers),
      d_transform(layout), d_bins(2 * d_n_ports, padded<float>(d_fft_len + tile + 1)),
      d_partial(d_n_ports, layout.symbol_len()), d_windows(d_n_ports)
{
}

int frame_reader::read(const cfloat* const* ports, int offset, int count, bool skim)
{
    const int symbol_len = d_fft_len + d_cp_len, frame_len = d_n_symbols * symbol_len;
    count = std::min({count, frame_len - d_position, watch.wanted() ? watch.wanted() : count});
    watch.observe(ports, offset, count, d_position);
    if (!d_open.cells && d_spare.empty())
        d_open.cells = std::make_unique<frame_cells>(d_n_symbols, d_n_ports, d_width);
    if (!d_open.cells) {
        d_open.cells = std::move(d_spare.back());
        d_spare.pop_back();
    }

    for (const int end = offset + count; offset < end;) {
        const int filled = d_position % symbol_len, n = std::min(end - offset, symbol_len - filled);
        const int symbol = d_position / symbol_len;
        const bool is_wanted = !skim || d_shape.is_kept_in_skim(symbol);
        for (int port = 0; port < d_n_ports && is_wanted; port++) {
            const cfloat* samples = ports[port] + offset;
            if (n < symbol_len) {
                std::copy_n(samples, n, d_partial[port] + filled);
                samples = d_partial[port];
            }
            d_windows[port] = samples + d_cp_len;
            if (offset + (prefetch_symbols + 1) * symbol_len <= end)
                prefetch(samples + prefetch_symbols * symbol_len + d_cp_len, d_fft_len);
        }
        if (!is_wanted)
            d_open.cells->energy[symbol] = 0;
        else if (filled + n == symbol_len)
            demodulate(symbol);
        offset += n;
        d_position += n;
    }
    if (d_position == frame_len)
        end_frame(d_whole && watch.judge());
    return count;
}

void frame_reader::end_frame(bool in_place)
{
    if (!in_place && d_open.cells)
        d_spare.push_back(std::move(d_open.cells));
    frames.push_back(std::exchange(d_open, {}));
    d_position = 0;
    d_whole = true;
}

void frame_reader::skip(int n)
{
    const int frame_len = d_n_symbols * (d_fft_len + d_cp_len), position = d_position + n;
    watch.cancel_search();
    note_break(0);
    if (position >= frame_len)
        end_frame(false);
    d_position = position % frame_len;
    d_whole = d_position == 0;
}

void frame_reader::note_break(double skipped_s)
{
    d_open.after_break = true;
    d_open.skipped_s += skipped_s;
}

void frame_reader::restart()
{
    watch.cancel_search();
    end_frame(false);
    frames.clear();
    d_spare.clear();
}

void frame_reader::pop()
{
    if (frames.front().cells)
        d_spare.push_back(std::move(frames.front().cells));
    frames.pop_front();
}

bool frame_reader::has_gap() const
{
    const float* first = parts(d_windows[0]);
    int zeros = 0;
    simd::dispatch([&zeros, first, n = 2 * d_fft_len] {
        int count = 0;
        for (int i = 0; i < n; i++)
            count += first[i] == 0;
        zeros = count;
    });
    for (int i = 0; zeros > 1 && i < d_fft_len; i++) {
        const auto silent = [i](const cfloat* window) { return window[i] == cfloat(); };
        if (std::all_of(d_windows.begin(), d_windows.end(), silent))
            return true;
    }
    return false;
}

void frame_reader::demodulate(int symbol)
{
    frame_cells& out = *d_open.cells;
    float energy = 0;
    if (!d_is_echo || !has_gap()) {
        for (int port = 0; port < d_n_ports; port++)
            d_transform.transform_apart(d_windows[port], d_bins[2 * port], d_bins[2 * port + 1]);
        energy = pack({d_bins[0] + d_first_bin, 2 * d_n_ports, d_bins.length()}, d_n_subcarriers,
                      d_gap, d_transform.gain(), d_width, out.cells[symbol * d_n_ports]);
    }
    out.energy[symbol] = std::isfinite(energy) ? energy : 0;
    if (out.energy[symbol] == 0)
        std::fill_n(out.cells[symbol * d_n_ports], 2 * d_width * d_n_ports, 0.0f);
}

} // namespace gr::dfrc::radar

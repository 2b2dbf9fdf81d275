// SPDX-License-Identifier: GPL-3.0-or-later
#include "reducer.h"

#include "kernels/support/simd.h"

namespace gr::dfrc::radar
{
namespace
{

constexpr int longest_slip_frames = 64;
/// Long enough for the echo's watch to miss a frame and search the next.
constexpr int frames_of_doubt = 6;

void add(const float* values, int n, float* sums)
{
    simd::dispatch([=] {
#pragma omp simd
        for (int i = 0; i < n; i++)
            sums[i] += values[i];
    });
}

} // namespace

reducer::reducer(const frame_layout& layout, int n_radar_rx, int max_lead)
    : shape(layout, n_radar_rx), d_fft_len(layout.fft_len), d_frame_len(layout.frame_len()),
      d_probe_symbol(layout.payload_start), d_max_lead(max_lead), d_subcarriers(layout.subcarriers),
      d_sent(layout, shape, false), d_echo(layout, shape, true),
      d_pairing(layout.n_tx, shape.width, std::min(longest_slip_frames, max_lead / 2)),
      d_channel(shape.n_pairs(), 2 * shape.width), d_unused_lag(shape.n_own_rows(), shape.width)
{
}

bool reducer::leads(side which) const
{
    const std::pair sent(d_sent.queued(), d_sent.position());
    const std::pair echo(d_echo.queued(), d_echo.position());
    return which == side::sent ? sent >= echo : echo >= sent;
}

int reducer::read(side which, const cfloat* const* ports, int offset, int count, bool skim)
{
    if (which == side::sent) {
        count = d_sent.read(ports, offset, count, skim);
        d_sent_read += count;
        d_start_is_known |= d_sent.queued() && d_sent.frames.back().cells;
        if (const int slip = d_sent.watch.take_slip().value_or(0)) {
            d_sent.skip(slip);
            d_shared_slips.emplace_back(d_sent_read, slip);
            d_realignments++;
        }
        return count;
    }
    if (!d_start_is_known)
        count = static_cast<int>(std::min<int64_t>(count, d_sent_read - d_echo_read));
    for (; !d_shared_slips.empty(); d_shared_slips.pop_front()) {
        const auto [place, slip] = d_shared_slips.front();
        if (place > d_echo_read) {
            count = static_cast<int>(std::min<int64_t>(count, place - d_echo_read));
            break;
        }
        if (d_echo.watch.is_locked()) // then it finds its own slip, if it has one
            d_doubted_frames = d_echo.queued() + frames_of_doubt;
        else
            d_echo.skip(slip);
    }
    count = d_echo.read(ports, offset, count, skim);
    d_echo_read += count;
    if (const int slip = d_echo.watch.take_slip().value_or(0))
        on_echo_slip(slip);
    return count;
}

/// A lone target that is put elsewhere shifts the echo too. But leakage stays where it is, nothing
/// comes before it was sent, and what was sent does not slip with it.
void reducer::on_echo_slip(int slip)
{
    const int before = strongest_delay(), after = (before - slip + d_frame_len) % d_frame_len;
    if (before > 0 && after < d_fft_len && d_doubted_frames == 0 && d_shared_slips.empty())
        return d_echo.watch.unlock();
    d_echo.skip(slip);
    d_realignments++;
}

int reducer::strongest_delay() const
{
    rows<float> ramp(2, shape.width);
    std::vector<cdouble> sums(shape.n_cross_rows());
    int best = 0;
    double highest = 0;
    for (int delay = 0; delay < d_fft_len; delay++) {
        for (int k = 0; k < shape.n_subcarriers; k++) {
            const cdouble turn = std::polar(1.0, two_pi * d_subcarriers[k] * delay / d_fft_len);
            ramp[0][k] = turn.real(), ramp[1][k] = turn.imag();
        }
        project(ramp[0], ramp[1], {d_channel[0], shape.n_cross_rows(), shape.width}, shape.width,
                sums.data());
        double power = 0;
        for (int pair = 0; pair < shape.n_pairs(); pair++)
            power += abs2(sums[2 * pair] + cdouble(0, 1) * sums[2 * pair + 1]);
        if (power > highest)
            best = delay, highest = power;
    }
    return best;
}

void reducer::reduce_frame(interval& out)
{
    const frame_reader::frame &sent = d_sent.frames.front(), &echo = d_echo.frames.front();
    const frame_cells *x = sent.cells.get(), *y = echo.cells.get();
    if (!x || !y || !x->holds(shape.sounding_start, shape.n_sounding) ||
        !y->holds(shape.sounding_start, shape.n_sounding))
        y = nullptr;
    // Samples went missing before a frame that is out of place, most likely within the last one.
    if ((!sent.cells || !echo.cells) && !out.frames.empty())
        out.frames.back().used = false;
    d_skipped_s += echo.skipped_s;
    out.frames.push_back({y != nullptr, sent.after_break || echo.after_break, 0, d_skipped_s});
    if (x)
        add_parts(*x, y, out);
    if (y)
        add_sounding(*x, *y, out);
    const int lost = check_pairing(x, y);
    drop_frame();

    // The frames that were paired wrongly are those since the slip, and their place stays empty.
    for (int i = 0; i < std::abs(lost); i++)
        (lost > 0 ? d_echo : d_sent).frames.push_front({nullptr, true, 0});
    d_realignments += lost != 0;
}

void reducer::drop_frame()
{
    d_sent.pop();
    d_echo.pop();
    d_doubted_frames -= d_doubted_frames > 0;
}

void reducer::add_parts(const frame_cells& x, const frame_cells* y, interval& out)
{
    const int f = static_cast<int>(out.frames.size()) - 1, width = shape.width;
    const int n_parts = out.is_skimmed ? shape.first_payload_part + 1 : shape.n_parts();
    if (!out.is_skimmed) {
        std::fill_n(out.totals[f], out.totals.length(), 0.0f);
        std::fill_n(out.lag[f], out.lag.length(), 0.0f);
    }
    d_unused_lag.clear();
    for (int p = 0; p < n_parts; p++) {
        const auto [first, count, is_payload] = shape.parts[p];
        const auto n_sent =
            static_cast<int>(count - std::count(&x.energy[first], &x.energy[first] + count, 0.0f));
        out.anything_sent |= n_sent > 0;
        out.payload_symbols += is_payload * n_sent;
        const bool heard = !out.is_skimmed && y && n_sent == count && y->holds(first, count);
        out.heard[f * shape.n_parts() + p] = heard;
        // A skimmed interval uses one part's memory over and over, which stays in the cache.
        float* yx = out.moments[out.is_skimmed ? 0 : f * n_parts + p];
        float* xx = yx + shape.n_cross_rows() * width;
        if (heard)
            cross_moments(y->from(first), x.from(first), count, width, yx);
        else
            std::fill_n(yx, shape.n_rows() * width, 0.0f);
        if (heard || (is_payload && n_sent))
            own_moments(x.from(first), count, width, xx, heard ? out.lag[f] : d_unused_lag[0]);
        if (heard)
            add(yx, out.totals.length(), out.totals[f]);
        if (is_payload)
            add(xx, out.lag.length(), out.payload[0]);
    }
}

void reducer::add_sounding(const frame_cells& x, const frame_cells& y, interval& out)
{
    const symbol_run sent = x.from(shape.sounding_start), echo = y.from(shape.sounding_start);
    std::copy_n(echo.cells, out.sounding.length(), out.sounding[out.frames.size() - 1]);
    std::copy_n(sent.cells, shape.n_sounding * shape.n_tx * 2 * shape.width, out.sounding_sent[0]);
    for (int s = 0; s < shape.n_sounding; s++)
        out.frames.back().energy += y.energy[shape.sounding_start + s];
    cross_moments(echo, sent, shape.n_sounding, shape.width, d_channel[0]);
}

int reducer::check_pairing(const frame_cells* x, const frame_cells* y)
{
    if (!y || !d_echo.watch.is_locked())
        return d_pairing.observe({}, {});
    const int length = 2 * shape.n_tx * shape.width;
    const float* sent = x->from(d_probe_symbol).cells;
    std::vector<float> returned(length);
    // The receive antennas take the place of the symbols that are summed over.
    cross_moments({y->from(d_probe_symbol).cells, 1}, {d_channel[0], shape.n_tx}, shape.n_rx,
                  shape.width, returned.data());
    return d_pairing.observe({sent, sent + length}, std::move(returned));
}

void reducer::restart()
{
    d_sent.restart();
    d_echo.restart();
    d_shared_slips.clear();
    d_sent_read = d_echo_read = 0;
    d_start_is_known = false;
}

} // namespace gr::dfrc::radar

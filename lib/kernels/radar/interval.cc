// SPDX-License-Identifier: GPL-3.0-or-later
#include "interval.h"

namespace gr::dfrc::radar
{
namespace
{

/// Parts this long still tell apart the speeds up to radar/limits.py's `max_speed_mps`.
constexpr int usual_part_symbols = 8;
/// A frame that a radio failed to send leaves noise alone, while the sent stream shows it whole.
constexpr float unsent_echo_share = 0.05f;

} // namespace

frame_shape::frame_shape(const frame_layout& layout, int n_radar_rx)
    : n_tx(layout.n_tx), n_rx(n_radar_rx), n_subcarriers(layout.n_subcarriers()),
      width(in_whole_tiles(n_subcarriers)), n_symbols(layout.n_symbols),
      sounding_start(layout.sounding_start), n_sounding(layout.header_start - layout.sounding_start)
{
    // With many antennas, shorter parts would take more memory than their cells.
    const int longest = std::max(usual_part_symbols, 2 * n_tx);
    const auto divide = [&](int first, int end, bool is_payload) {
        for (int left = (end - first + longest - 1) / longest; left > 0; left--) {
            parts.push_back({first, (end - first) / left, is_payload});
            first += parts.back().count;
        }
    };
    divide(0, layout.pilot_start, false);
    divide(layout.pilot_start, layout.payload_start, false);
    first_payload_part = n_parts();
    divide(layout.payload_start, layout.payload_end, true);
}

interval::interval(const frame_shape& sizes, int n_frames)
    : shape(sizes), heard(static_cast<size_t>(n_frames) * shape.n_parts()),
      sounding(n_frames, shape.n_sounding * shape.n_rx * 2 * shape.width),
      sounding_sent(shape.n_sounding * shape.n_tx, 2 * shape.width),
      moments(n_frames * shape.n_parts(), shape.n_rows() * shape.width),
      totals(n_frames, moments.length()), lag(n_frames, shape.n_own_rows() * shape.width),
      payload(shape.n_own_rows(), shape.width)
{
}

void interval::clear(int64_t first, bool skim)
{
    is_skimmed = skim;
    skim_later.reset();
    first_frame = first;
    frames.clear();
    payload.clear();
    payload_symbols = 0;
    anything_sent = false;
}

void interval::select_frames()
{
    std::vector<float> energies;
    for (const frame_state& frame : frames)
        if (frame.used)
            energies.push_back(frame.energy);
    std::sort(energies.begin(), energies.end());
    for (frame_state& frame : frames)
        frame.used =
            frame.used && frame.energy >= unsent_echo_share * energies[energies.size() * 3 / 4];

    size_t start = 0, best_start = 0, best_end = 0;
    int count = 0, best_count = -1;
    for (size_t f = 0; f < frames.size(); f++) {
        if (frames[f].after_break)
            start = f, count = 0;
        count += frames[f].used;
        if (count >= best_count)
            best_start = start, best_end = f + 1, best_count = count;
    }
    for (size_t f = 0; f < frames.size(); f++)
        frames[f].used &= best_start <= f && f < best_end;
    if (!frames.empty())
        skipped_s = frames[best_start].skipped_s;
}

int interval::frames_used() const
{
    return static_cast<int>(
        std::count_if(frames.begin(), frames.end(), [](const auto& frame) { return frame.used; }));
}

int interval::symbols_used() const
{
    if (is_skimmed)
        return frames_used() * shape.n_sounding;
    int count = 0;
    for (int f = 0; f < static_cast<int>(frames.size()); f++)
        for (int p = 0; p < shape.n_parts(); p++)
            count += is_heard(f, p) * shape.parts[p].count;
    return count;
}

void interval::estimate(const cfloat* inverse, bool is_reversed, cfloat* out) const
{
    const int n = shape.n_subcarriers, width = shape.width, n_tx = shape.n_tx, n_rx = shape.n_rx;
    rows<float> conjugate(shape.n_sounding * n_tx, 2 * width), channel(n_rx * n_tx, 2 * width);
    for (int k = 0; k < n; k++)
        for (int tx = 0; tx < n_tx; tx++)
            for (int symbol = 0; symbol < shape.n_sounding; symbol++, inverse++) {
                conjugate[symbol * n_tx + tx][k] = inverse->real();
                conjugate[symbol * n_tx + tx][width + k] = -inverse->imag();
            }
    for (size_t f = 0; f < frames.size(); f++, out += n * n_rx * n_tx) {
        if (frames[f].used)
            cross_moments({sounding[f], n_rx}, {conjugate[0], n_tx}, shape.n_sounding, width,
                          channel[0]);
        else
            channel.clear();
        for (int rx = 0; rx < n_rx; rx++)
            for (int tx = 0; tx < n_tx; tx++) {
                const float* re = channel[(is_reversed ? n_rx - 1 - rx : rx) * n_tx + tx];
                for (int k = 0; k < n; k++)
                    out[(k * n_rx + rx) * n_tx + tx] = {re[k], re[width + k]};
            }
    }
}

} // namespace gr::dfrc::radar

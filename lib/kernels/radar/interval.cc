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
      width(padded<float>(n_subcarriers)), n_symbols(layout.n_symbols),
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
    divide(layout.payload_start, layout.payload_end, true);
}

interval::interval(const frame_shape& sizes, int n_frames)
    : shape(sizes), heard(static_cast<size_t>(n_frames) * shape.n_parts()),
      sounding(n_frames, shape.n_sounding * shape.n_rx * shape.width),
      sounding_sent(shape.n_sounding * shape.n_tx, shape.width),
      moments(n_frames * shape.n_parts(), shape.n_moments() * shape.width),
      totals(n_frames, moments.length()), lag(n_frames, shape.n_tx * shape.n_tx * shape.width),
      payload(shape.n_tx * shape.n_tx, shape.width)
{
}

void interval::clear(int64_t first)
{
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
    int count = 0;
    for (int f = 0; f < static_cast<int>(frames.size()); f++)
        for (int p = 0; p < shape.n_parts(); p++)
            count += is_heard(f, p) * shape.parts[p].count;
    return count;
}

} // namespace gr::dfrc::radar

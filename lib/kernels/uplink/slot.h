// SPDX-License-Identifier: GPL-3.0-or-later
// What both ends know of the uplink slot: its training, its probe, and its code blocks.
//
// The slot is a silent guard symbol and then one user's burst. Training symbols open and close the
// burst, and cut a long one into spans. Which sequence the last one has tells the burst's format.
#pragma once

#include "kernels/link/constellation.h"
#include "kernels/link/frame_plan.h"
#include <gnuradio/dfrc/frame_layout.h>

namespace gr::dfrc::uplink
{

struct coding {
    int bits, rate; ///< in a cell, and in `rate_steps`

    double efficiency() const { return 1.0 * bits * rate / rate_steps; }
};

/// The formats of a burst, about 1 dB apart.
inline constexpr std::array<coding, 32> formats{
    {{2, 12}, {2, 16}, {2, 20}, {2, 26},  {2, 32},  {2, 38},  {2, 46},   {2, 56},
     {2, 66}, {2, 76}, {4, 44}, {4, 52},  {4, 60},  {4, 68},  {4, 76},   {4, 84},
     {6, 61}, {6, 67}, {6, 73}, {6, 80},  {6, 87},  {6, 94},  {8, 76},   {8, 81},
     {8, 86}, {8, 91}, {8, 96}, {8, 102}, {10, 87}, {10, 93}, {10, 100}, {10, 107}}};

struct code_block {
    std::vector<cell_run> cells; ///< places are [symbol of the burst][bin]
    codec_config config;
};

class DFRC_API slot
{
public:
    static constexpr int probe_symbols = 3, least_block_bytes = 32;

    /// Throws std::invalid_argument if the layout's slot cannot hold a probe and a block.
    explicit slot(const frame_layout& layout);
    slot(const slot&) = delete;

    /// The uplink as the downlink's stages take a link: one antenna to the echo array.
    const frame_layout link;
    const int start;     ///< of the guard, in samples from the frame's start
    const int n_symbols; ///< of a burst

    /// Whose turn a frame is.
    int owner(uint32_t frame) const { return frame % link.n_users; }

    /// The burst's training symbols, and the bins that the i-th has under a format.
    const std::vector<int>& training() const { return d_training; }
    const cfloat* known(size_t i, int format) const
    {
        return d_known[i + 1 < d_training.size() ? formats.size() + i % 2 : format];
    }

    /// The samples with which a user asks to join, in the place of a burst's first symbols.
    const std::vector<cfloat>& probe() const { return d_probe; }

    /// The most robust format whose blocks are long enough. Those below it have none.
    int lowest_format() const { return d_lowest; }
    const std::vector<code_block>& blocks(int format) const { return d_blocks[format]; }

    /// Seeds the scrambler of a burst's first block, and the next numbers those of the others.
    uint64_t key(uint32_t frame) const { return ~block_key(0, frame, owner(frame)); }

private:
    std::vector<code_block> split(coding format, const codec& code) const;

    std::vector<int> d_training;
    std::vector<uint32_t> d_places;
    rows<cfloat> d_known; ///< one for each format, two for the other training, then the probe's
    std::vector<cfloat> d_probe;
    std::array<std::vector<code_block>, formats.size()> d_blocks;
    int d_lowest = formats.size();
};

} // namespace gr::dfrc::uplink

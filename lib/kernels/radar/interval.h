// SPDX-License-Identifier: GPL-3.0-or-later
// The cells that were sent and received during one coherent processing interval.
#pragma once

#include "lanes.h"
#include <gnuradio/dfrc/frame_layout.h>

#include <algorithm>
#include <memory>
#include <vector>

namespace gr::dfrc::radar
{

/// Demodulated cells, [block of eight subcarriers][symbol][port]. Spare lanes hold zero.
class DFRC_API cell_grid
{
public:
    cell_grid(int symbols, int ports, int subcarriers);

    lanes* at(int block, int symbol) { return &d_cells[offset(block, symbol)]; }
    const lanes* at(int block, int symbol) const { return &d_cells[offset(block, symbol)]; }

    void blank(int symbol)
    {
        energy[symbol] = 0;
        for (int block = 0; block < n_blocks; ++block)
            std::fill_n(at(block, symbol), n_ports, lanes{});
    }

    const int n_symbols, n_ports, n_blocks;
    std::vector<float> energy; ///< [symbol], over all ports and subcarriers

private:
    struct unmap {
        size_t bytes;
        void operator()(lanes* cells) const;
    };

    size_t offset(int block, int symbol) const
    {
        return (static_cast<size_t>(block) * n_symbols + symbol) * n_ports;
    }

    std::unique_ptr<lanes[], unmap> d_cells;
};

struct DFRC_API interval {
    interval(const frame_layout& layout, int n_radar_rx, int frames)
        : n_subcarriers(layout.n_subcarriers()), frame_symbols(layout.n_symbols), n_frames(frames),
          sent(frames * frame_symbols, layout.n_tx, n_subcarriers),
          echo(frames * frame_symbols, n_radar_rx, n_subcarriers)
    {
    }

    int n_symbols() const { return n_frames * frame_symbols; }

    /// Subcarriers in a block: eight, or fewer in the last.
    int width(int block) const { return std::min(n_lanes, n_subcarriers - block * n_lanes); }

    const int n_subcarriers, frame_symbols;
    int64_t first_frame = 0;
    int n_frames; ///< frames filled; a run can end before the grids are full
    cell_grid sent, echo;
};

} // namespace gr::dfrc::radar

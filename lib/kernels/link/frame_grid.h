// SPDX-License-Identifier: GPL-3.0-or-later
// Which of a frame's precoded cells are training, tracking pilots and data.
//
// Training comes in blocks, spread over the frame, whose symbols are orthogonal between the layers
// in use. Every other symbol has a few tracking pilots, on all layers at once.
#pragma once

#include "frame_plan.h"
#include "kernels/support/types.h"
#include <gnuradio/dfrc/frame_layout.h>

namespace gr::dfrc
{

/// The place of a cell in an array [stream][symbol][bin], as both ends keep a frame.
inline uint32_t cell_place(const frame_layout& layout, int stream, int symbol, int k)
{
    return (static_cast<uint32_t>(stream) * layout.n_symbols + symbol) * layout.fft_len +
           layout.bin(k);
}

/// From the used subcarriers to their bins, and back.
template <class T>
void to_bins(const frame_layout& layout, const T* cells, T* bins)
{
    const int half = layout.n_subcarriers() / 2;
    for (const int k : {0, half})
        std::copy_n(cells + k, half, bins + layout.bin(k));
}

inline void from_bins(const frame_layout& layout, const cfloat* bins, cfloat* cells)
{
    const int half = layout.n_subcarriers() / 2;
    for (const int k : {0, half})
        std::copy_n(bins + layout.bin(k), half, cells + k);
}

class DFRC_API frame_grid
{
public:
    explicit frame_grid(const frame_layout& layout);

    /// Lays out the plan's training. Returns whether that differs from the last frame's.
    bool configure(const frame_plan& plan);

    int n_layers() const { return d_n_layers; }
    int block_length() const { return d_length; }
    const std::vector<int>& block_starts() const { return d_starts; }
    const std::vector<int>& data_symbols() const { return d_data_symbols; }

    /// [subcarrier] what a layer sends in symbol `index` of a training block.
    const cfloat* training(int block, int index, int layer) const
    {
        const int row = (block * d_length + index) * d_n_layers + layer;
        return &d_training[static_cast<size_t>(row) * d_layout.n_subcarriers()];
    }

    /// The subcarriers of a data symbol that carry pilots, and those that carry data.
    const std::vector<int>& pilots(int symbol) const { return d_pilots[symbol]; }
    const std::vector<int>& data(int symbol) const { return d_data[symbol]; }
    const uint8_t* is_data(int symbol) const { return d_is_data[symbol]; } ///< [subcarrier]

    /// [subcarrier] what a layer sends where a data symbol has a pilot.
    const cfloat* pilot_row(int symbol, int layer) const;

private:
    const frame_layout& d_layout;
    int d_n_layers = 0, d_n_blocks = 0, d_length = 0;
    std::vector<int> d_starts, d_data_symbols;
    std::vector<cfloat> d_training;
    std::vector<std::vector<int>> d_pilots, d_data; ///< [symbol]
    rows<uint8_t> d_is_data;
};

} // namespace gr::dfrc

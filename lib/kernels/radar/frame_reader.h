// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment.h"
#include "interval.h"
#include "kernels/link/ofdm.h"

#include <memory>

namespace gr::dfrc::radar
{

/// The demodulated cells of one frame on one array.
struct frame_cells {
    frame_cells(int n_symbols, int ports, int width)
        : n_ports(ports), cells(n_symbols * ports, 2 * width), energy(n_symbols)
    {
    }

    symbol_run from(int symbol) const { return {cells[symbol * n_ports], n_ports}; }

    /// Whether none of these symbols is silent or lost.
    bool holds(int first, int count) const
    {
        return std::all_of(&energy[first], &energy[first] + count, [](float e) { return e > 0; });
    }

    const int n_ports;
    rows<float> cells;         ///< [symbol × port], as `pack` stores them
    std::vector<float> energy; ///< [symbol]; 0 if it was lost or passed over
};

/*!
 * \brief Demodulates the sample streams of one array into a queue of frames, however they are cut.
 *
 * A symbol with a sample that is not finite is lost. In an echo, so is one with a sample that is
 * zero on every port, which is how a radio fills what it dropped.
 */
class DFRC_API frame_reader
{
public:
    struct frame {
        std::unique_ptr<frame_cells> cells; ///< none if the frame was lost or out of place
        bool after_break = false;           ///< time jumped just before it
        double skipped_s = 0;               ///< by this much, if that is known
    };

    frame_reader(const frame_layout& layout, const frame_shape& shape, bool is_echo);

    /// Reads up to `count` samples of each port from `offset`, and returns how many. It stops at
    /// the end of a frame, and where the watch has found a slip. With `skim` it passes over most
    /// symbols.
    int read(const cfloat* const* ports, int offset, int count, bool skim);

    /// Takes `n` samples, less than a frame, to be missing from the streams here.
    void skip(int n);

    /// Notes that time jumps before the frame that is being read.
    void note_break(double skipped_s);

    /// Forgets all frames: the next sample starts one.
    void restart();

    /// Removes the oldest frame, and keeps its memory for another.
    void pop();

    int queued() const { return static_cast<int>(frames.size()); }
    int position() const { return d_position; }

    std::deque<frame> frames; ///< whole ones, oldest first
    frame_watch watch;

private:
    void demodulate(int symbol);
    bool has_gap() const;
    void end_frame(bool in_place);

    const frame_shape& d_shape;
    const int d_fft_len, d_cp_len, d_n_symbols, d_n_ports, d_width;
    const bool d_is_echo;
    const int d_n_subcarriers, d_first_bin, d_gap; ///< the gap is at the carrier
    symbol_demodulator d_transform;
    rows<float> d_bins;                   ///< [port × re, im][bin] of the current symbol
    rows<cfloat> d_partial;               ///< [port][sample] of a symbol that came in pieces
    std::vector<const cfloat*> d_windows; ///< [port] the current symbol, after its prefix
    frame d_open;
    int d_position = 0; ///< within the open frame
    bool d_whole = true;
    std::vector<std::unique_ptr<frame_cells>> d_spare;
};

} // namespace gr::dfrc::radar

// SPDX-License-Identifier: GPL-3.0-or-later
// From the samples of one frame to its header, the channel, and one user's soft bits.
#pragma once

#include "constellation.h"
#include "detector.h"
#include "equaliser.h"
#include "estimator.h"
#include "front_end.h"
#include "payload_map.h"
#include "phase_tracker.h"

#include <map>

namespace gr::dfrc
{

struct soft_frame {
    frame_header header;
    allocation part;
    frame_position position; ///< refined
    int64_t next_start;      ///< where the next frame is due, by this one's clock
    std::vector<int8_t> soft;
    /// If asked for: the equalised data cells, by stream and bits per cell.
    std::map<std::pair<int, int>, std::vector<cfloat>> symbols;
};

class DFRC_API frame_demodulator
{
public:
    frame_demodulator(const frame_layout& layout, int user);

    /// demodulate() reads from margin() before a frame's start to reach() after it.
    int margin() const { return d_margin; }
    int reach() const { return d_layout.payload_end * d_layout.symbol_len() + d_margin; }

    /// Returns nothing if there is no valid header at `where`.
    std::optional<soft_frame> demodulate(const sample_buffer& samples, frame_position where,
                                         bool keep_symbols);

    /// Of the last call of demodulate().
    const estimator& estimates() const { return d_estimator; }
    double clock_offset_ppm() const { return d_tracker.clock_offset_ppm(); }

private:
    double pilot_centre() const
    {
        return (d_layout.pilot_start + d_layout.payload_start - 1) / 2.0;
    }
    int window_shift(double slope) const;
    void read_symbol(int symbol, double slope, cfloat* cells);
    void fill_turn(double phase, double slope);
    std::optional<frame_header> read_header();
    void track(int symbol, double slope);
    void read_payload(soft_frame& frame, bool keep_symbols);

    const frame_layout& d_layout;
    int d_user, d_margin;
    payload_map d_map;
    header_code d_header_code;
    std::vector<front_end> d_front_ends;
    symbol_demodulator d_demodulator;
    estimator d_estimator;
    equaliser d_equaliser;
    phase_tracker d_tracker;
    std::vector<demapper> d_demappers;

    int d_window = 0; ///< of the frame in hand: its first FFT window in d_samples
    double d_cfo = 0; ///< and its carrier offset in subcarriers
    rows<cfloat> d_samples, d_training, d_received;
    std::vector<cfloat> d_turn, d_cells;
};

} // namespace gr::dfrc

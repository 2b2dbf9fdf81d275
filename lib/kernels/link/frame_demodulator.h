// SPDX-License-Identifier: GPL-3.0-or-later
// From the samples of one frame to its plan, the channel, and one user's soft bits.
#pragma once

#include "channel_tracker.h"
#include "control.h"
#include "distortion.h"
#include "equaliser.h"
#include "payload_map.h"
#include "preamble.h"

#include <map>

namespace gr::dfrc
{

struct heard_frame {
    frame_plan plan;
    bool is_complete;              ///< if not, the plan has only what a version 2 header says
    frame_position position, next; ///< refined; and where the next frame is due by this one's clock
};

/// Equalised data cells, by stream and bits per cell.
using cells_by_kind = std::map<std::pair<int, int>, std::vector<cfloat>>;

class DFRC_API frame_demodulator
{
public:
    frame_demodulator(const frame_layout& layout, int user);

    /// demodulate() reads from margin() before a frame's start to reach() after it.
    int margin() const { return d_symbols.margin(); }
    int reach() const { return d_symbols.reach(); }

    /// Returns nothing if there is no valid header at `where`. `follows`: as for symbol_reader.
    std::optional<heard_frame> demodulate(const sample_buffer& samples, frame_position where,
                                          bool follows);

    /// Of a complete frame that has streams for the user: its soft bits, and how they split.
    const allocation& demap(const grant& part, int n_repairs, std::vector<int8_t>& soft);
    cells_by_kind data_cells() const;

    /// Of the last call of demodulate().
    const preamble_reader& preamble() const { return d_preamble; }
    int stated_version() { return d_preamble.version(); }
    float disturbance_var() const { return d_distortion.with_noise(d_preamble.noise_var()); }
    double clock_offset_ppm() const { return d_channel.clock().offset_ppm(); }

private:
    bool read_payload(frame_plan& plan, bool follows);
    void equalise(const grant& part, bool one_tap);
    void calibrate(const grant& part, int stream);

    const frame_layout& d_layout;
    const int d_user;
    symbol_reader d_symbols;
    preamble_reader d_preamble;
    frame_grid d_grid;
    channel_tracker d_channel;
    distortion_meter d_distortion;
    float d_noise_var = 0; ///< that this frame is equalised for
    equaliser d_equaliser;
    control_code d_control;
    payload_map d_map;
    codec_set d_codecs;
    bool d_one_tap = false; ///< as the last control block said
    rows<cfloat> d_cells;   ///< [stream][symbol][bin]
    rows<float> d_sinr;     ///< likewise
    std::vector<cfloat*> d_streams;
};

} // namespace gr::dfrc

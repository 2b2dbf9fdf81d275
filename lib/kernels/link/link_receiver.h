// SPDX-License-Identifier: GPL-3.0-or-later
// One user's end of the link: samples in; PDUs, and reports for the base station, out.
#pragma once

#include "arq.h"
#include "frame_demodulator.h"

namespace gr::dfrc
{

struct link_report {
    uint16_t session;
    acknowledgement ack;
    std::vector<cfloat> channel; ///< [subcarrier][rx][tx]
    float noise_var;
    uint32_t blocks_ok, blocks_bad;
};

class DFRC_API link_receiver
{
public:
    struct settings {
        int user = 0;
        uint32_t id = 1;         ///< tells this receiver from an earlier one; not zero
        int report_interval = 8; ///< frames
        int symbol_interval = 0; ///< frames between calls of on_symbols; 0 for none
    };
    struct listeners {
        arq_receiver::pdu_sink on_pdu;
        std::function<void(const link_report&)> on_report;
        std::function<void(const soft_frame&)> on_symbols;
    };
    struct counters {
        uint64_t frames_heard = 0; ///< with a valid header
        uint64_t frames_ok = 0;    ///< with blocks for this user, all of them right
        uint64_t frames_bad = 0, blocks_ok = 0, blocks_bad = 0;
        uint64_t block_bytes_ok = 0, pdus_delivered = 0, bytes_delivered = 0, bytes_skipped = 0;
        double cfo = 0, clock_offset_ppm = 0, noise_var = 0; ///< latest; cfo in subcarriers
    };

    link_receiver(const frame_layout& layout, const settings& options, listeners outputs);

    /// Takes samples [first, first + count) of each antenna. How a stream is cut changes nothing.
    void push(const cfloat* const* antennas, size_t first, size_t count);

    const counters& counts() const { return d_counts; }

private:
    bool step();
    void receive(const soft_frame& frame);
    bool decode(const soft_frame& frame);
    void report(const frame_header& header);

    const frame_layout& d_layout;
    settings d_settings;
    listeners d_listeners;
    detector d_detector;
    frame_demodulator d_demodulator;
    block_code d_code;
    arq_receiver d_arq;
    sample_buffer d_samples;

    int64_t d_search_from;                ///< where to look if d_next is empty or fails
    std::optional<frame_position> d_next; ///< found by the detector, or due after the last frame
    std::optional<frame_header> d_last;
    int d_frames_since_symbols = 0;
    counters d_counts;
};

} // namespace gr::dfrc

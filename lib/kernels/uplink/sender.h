// SPDX-License-Identifier: GPL-3.0-or-later
// The user's end of the uplink: PDUs, reports and the downlink's timing in; samples out.
//
// It has no clock of its own. It counts on from the frames that the receiver has heard, and turns
// its signal by their carrier offset. The base station's commands correct what that leaves out.
#pragma once

#include "fields.h"
#include "report_code.h"
#include "slot.h"

namespace gr::dfrc::uplink
{

class DFRC_API sender
{
public:
    struct settings {
        int user = 0;
        uint32_t id = 1;
        int report_interval = 8;
        int64_t lead = 0; ///< output sample i is sent this many samples after input sample i came
    };
    struct counters {
        bool joined = false;
        uint64_t probes = 0, bursts = 0, reports = 0, report_bytes = 0, bad_commands = 0;
        alignment used;
        int format = 0;
    };

    /// It takes the PDUs from `queue`, which must outlive it.
    sender(const frame_layout& layout, const settings& options, arq_sender& queue);

    /// What the receiver has found. A newer report replaces one that has not begun to go out.
    void follow(const frame_timing& heard);
    void offer(const link_report& report) { d_report = report; }
    void obey(span<const uint8_t> command_bytes);

    /// The next samples do not continue the last, so nothing is sent until a frame is heard again.
    void interrupt();

    /// The output is planned a stretch at a time, and this much of the current one is left.
    int planned() const { return d_planned; }

    /// Once nothing is planned: whether the next stretch has one of the user's slots, and planning
    /// it. `finished` says that no more PDUs will be offered.
    bool has_turn() const { return next_turn().has_value(); }
    void plan(bool finished);

    /// Writes the next `count` samples, no more than are planned. `out` may be null.
    void put_out(cfloat* out, int count);

    /// The most that one burst takes from the queue.
    size_t most_burst_bytes() const { return burst_bytes(formats.size() - 1); }
    const counters& counts() const { return d_counts; }

private:
    struct turn {
        uint32_t frame;
        int64_t start; ///< of the burst, from the next output sample
    };

    std::optional<turn> next_turn() const;
    size_t burst_bytes(int format) const;
    bool has_news(uint32_t frame) const;
    bool may_start_report() const;
    int choose_format() const;
    void write_burst(uint32_t frame, bool finished, cfloat* samples);
    void fill(int format, bool finished, std::vector<uint8_t>& block);

    const settings d_settings;
    const slot d_slot;
    const int d_stretch;
    arq_sender& d_queue;
    report_code d_report_code;
    const std::unique_ptr<codec> d_codec = make_codec(code_family::ldpc);
    mapper d_mapper;
    symbol_modulator d_modulator;

    std::optional<frame_timing> d_heard; ///< the last frame, with its start smoothed
    uint16_t d_session = 0;
    bool d_has_probed = false;
    uint32_t d_sequence = 0, d_last_burst = 0;
    std::optional<link_report> d_report;
    std::vector<uint8_t> d_unsent; ///< the rest of the report that is going out
    int64_t d_report_debt = 0;     ///< bytes that reports have taken beyond their half

    int64_t d_position = 0; ///< of the next output sample
    int d_planned = 0;
    std::vector<cfloat> d_samples; ///< from d_position - d_taken on; zeros follow
    size_t d_taken = 0;
    rows<cfloat> d_cells;
    std::vector<cfloat> d_turn;
    std::vector<uint8_t> d_block, d_bits;
    counters d_counts;
};

} // namespace gr::dfrc::uplink

// SPDX-License-Identifier: GPL-3.0-or-later
// What the base station knows of one user's uplink, and what it therefore tells that user.
//
// A burst states the alignment that it was sent with, and a command states the one that is wanted,
// not a step. So the loops need not know how long either is on its way.
#pragma once

#include "burst_reader.h"
#include "fields.h"
#include "report_code.h"

namespace gr::dfrc::uplink
{

class DFRC_API peer
{
public:
    struct listeners {
        arq_receiver::pdu_sink on_pdu;
        std::function<void(const link_report&)> on_report;
    };
    struct counters {
        uint64_t probes = 0, joins = 0, blocks_ok = 0, blocks_bad = 0, reports = 0, malformed = 0;
        uint64_t pdus_delivered = 0, bytes_delivered = 0;
        double snr_db = 0;
    };

    /// `reports` and `shape` must outlive it.
    peer(const slot& shape, report_code& reports, uint16_t session, listeners outputs);

    /// Each of the user's turns begins with this, and then has a burst, a probe or neither.
    void next_turn() { d_silent_turns += d_silent_turns < turns_until_gone; }
    void take(const heard_burst& burst);
    void take_probe(double delay);

    /// Whether it is worth searching for a probe.
    bool may_be_probing() const { return !d_is_talking || d_silent_turns > turns_until_searched; }

    command next_command() const;
    bool has_finished() const { return d_finished; }
    const counters& counts() const { return d_counts; }

private:
    static constexpr int turns_until_searched = 4, turns_until_gone = 32;

    std::optional<alignment> take_block(span<const uint8_t> block);
    void take_report_piece(const block_header& header, span<const uint8_t> piece);
    void adapt(const heard_burst& burst, int n_bad);
    int best_format() const;
    double timing_error(double delay) const;

    const slot& d_slot;
    report_code& d_reports;
    const listeners d_listeners;
    arq_receiver d_stream;
    uint32_t d_sender_id = 0;
    uint16_t d_sequence = 0;
    std::vector<uint8_t> d_report; ///< the pieces so far
    int d_silent_turns = turns_until_gone;
    bool d_is_talking = false; ///< a block has come since the last probe
    bool d_finished = false;
    double d_advance = 0, d_attenuation_db = 0;
    double d_efficiency = 0, d_margin_db = 0; ///< bits that a cell can carry, with that margin
    counters d_counts;
};

} // namespace gr::dfrc::uplink

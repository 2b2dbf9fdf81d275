// SPDX-License-Identifier: GPL-3.0-or-later
// Writes the `report` message of docs/feedback.md.
#pragma once

#include "blocks/support/block_support.h"
#include "kernels/link/link_receiver.h"

namespace gr::dfrc
{

inline pmt::pmt_t report_message(int user, const link_report& report, std::optional<int64_t> time)
{
    const acknowledgement& ack = report.ack;
    const auto total = [](uint64_t count) { return pmt::from_long(uint32_t(count)); };
    std::vector<int64_t> kept;
    for (const auto& [frame, sets, lack] : report.kept)
        kept.insert(kept.end(), {frame, sets, lack});
    return make_dict({{"user", pmt::from_long(user)},
                      {"receiver_id", pmt::from_long(ack.receiver_id)},
                      {"session", pmt::from_long(report.session)},
                      {"frame", pmt::from_long(ack.frame)},
                      {"channel", pmt::init_c32vector(report.channel.size(), report.channel)},
                      {"noise_var", pmt::from_double(report.noise_var)},
                      {"channel_error_var", pmt::from_double(report.channel_error_var)},
                      {"doppler_hz", pmt::from_double(report.doppler_hz)},
                      {"blocks_ok", total(report.counts.blocks_ok)},
                      {"blocks_bad", total(report.counts.blocks_bad)},
                      {"attempted_bits", total(report.counts.attempted_bits)},
                      {"information_bits", total(report.counts.information_bits)},
                      {"kept", pmt::init_s64vector(kept.size(), kept.data())},
                      {"delivered", pmt::from_long(ack.delivered)},
                      {"held", pmt::init_s64vector(ack.held.size(), ack.held.data())},
                      {"time", time ? pmt::from_long(*time) : nullptr}});
}

} // namespace gr::dfrc

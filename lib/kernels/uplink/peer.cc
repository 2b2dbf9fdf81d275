// SPDX-License-Identifier: GPL-3.0-or-later
#include "peer.h"

namespace gr::dfrc::uplink
{
namespace
{

/// Where the mean path is to arrive, in prefixes: most channels have a longer tail than head.
constexpr double wanted_delay = 0.375;
/// At one antenna. More would gain nothing, and only drive the radar's receivers harder.
constexpr double wanted_snr_db = 30;
constexpr double loop_weight = 0.25;

/// The margin to capacity rises with each failed block, and falls so that 3% of them fail.
constexpr double first_margin_db = 2.5, most_margin_db = 20;
constexpr double margin_rise_db = 0.4, margin_fall_db = 0.03 * margin_rise_db;

} // namespace

peer::peer(const slot& shape, report_code& reports, uint16_t session, listeners outputs)
    : d_slot(shape), d_reports(reports), d_listeners(std::move(outputs)), d_stream(session)
{
}

double peer::timing_error(double delay) const { return delay - wanted_delay * d_slot.link.cp_len; }

void peer::take_probe(double delay)
{
    d_advance = timing_error(delay);
    d_attenuation_db = d_efficiency = 0;
    d_margin_db = first_margin_db;
    d_silent_turns = 0;
    d_is_talking = false;
    d_counts.probes++;
}

void peer::take(const heard_burst& burst)
{
    std::optional<alignment> used;
    int n_bad = 0;
    for (const std::vector<uint8_t>& block : burst.blocks)
        if (block.empty())
            n_bad++;
        else if (const auto stated = take_block(block))
            used = stated;
    if (used) {
        const double weight = d_is_talking ? loop_weight : 1;
        const double error = burst.delay ? timing_error(*burst.delay) : 0;
        const double excess_db = used->attenuation_db + burst.snr_db - wanted_snr_db;
        d_advance += weight * (used->advance + error - d_advance);
        d_attenuation_db +=
            weight * (std::clamp<double>(excess_db, 0, most_attenuation_db) - d_attenuation_db);
        d_counts.snr_db += weight * (burst.snr_db - d_counts.snr_db);
        d_counts.joins += !std::exchange(d_is_talking, true);
        d_silent_turns = 0;
    }
    if (d_is_talking && d_silent_turns < turns_until_gone)
        adapt(burst, n_bad);
}

void peer::adapt(const heard_burst& burst, int n_bad)
{
    const int n_blocks = burst.blocks.size();
    d_counts.blocks_bad += n_bad;
    // A failure in a format that has since been lowered says nothing new. A success in a more
    // robust one says little, and only leads back to the first margin.
    const double fall_db = margin_fall_db * (n_blocks - n_bad) / n_blocks;
    if (burst.format <= best_format())
        d_margin_db += margin_rise_db * n_bad / n_blocks;
    if (burst.format >= best_format())
        d_margin_db -= fall_db;
    else if (d_margin_db > first_margin_db)
        d_margin_db -= fall_db / 4;
    d_margin_db = std::clamp(d_margin_db, 0.0, most_margin_db);

    const float gap = std::pow(10, d_margin_db / 10);
    double sum = 0;
    for (const float sinr : burst.sinr)
        sum += std::log2(1 + std::min(1e6f, sinr / gap));
    d_efficiency += (d_efficiency ? loop_weight : 1) * (sum / burst.sinr.size() - d_efficiency);
    // A fade that stops every block also stops the measurements that would undo an attenuation.
    if (n_bad == n_blocks && burst.snr_db < wanted_snr_db / 2)
        d_attenuation_db *= 1 - loop_weight;
}

int peer::best_format() const
{
    int format = formats.size() - 1;
    while (format > d_slot.lowest_format() && formats[format].efficiency() > d_efficiency)
        format--;
    return format;
}

std::optional<alignment> peer::take_block(span<const uint8_t> block)
{
    const std::optional<block_header> header = block_header::read(block);
    if (!header) {
        d_counts.malformed++;
        return std::nullopt;
    }
    if (std::exchange(d_sender_id, header->sender_id) != header->sender_id) {
        d_stream.reset();
        d_report.clear();
    }
    take_report_piece(*header, block.subspan(block_header::size, header->report_bytes));
    d_sequence = header->sequence;
    d_finished = header->finished;
    d_counts.blocks_ok++;

    const size_t used = block_header::size + header->report_bytes;
    d_stream.accept(block.subspan(used, block.size() - used),
                    [this](const uint8_t* pdu, size_t size) {
                        d_counts.pdus_delivered++;
                        d_counts.bytes_delivered += size;
                        d_listeners.on_pdu(pdu, size);
                    });
    return header->used;
}

/// A report's pieces are in consecutive blocks, and are not sent again: a newer report is better.
void peer::take_report_piece(const block_header& header, span<const uint8_t> piece)
{
    const bool continues = !d_report.empty() && header.sequence == uint16_t(d_sequence + 1) &&
                           d_report.size() + piece.size() <= d_reports.most_bytes();
    if (header.starts_report || !continues)
        d_report.clear();
    if (!header.starts_report && !continues)
        return;
    d_report.insert(d_report.end(), piece.data(), piece.data() + piece.size());
    if (!header.ends_report)
        return;
    std::optional<link_report> report = d_reports.unpack(d_report);
    d_report.clear();
    (report ? d_counts.reports : d_counts.malformed)++;
    if (report) {
        report->ack.receiver_id = d_sender_id;
        d_listeners.on_report(*report);
    }
}

command peer::next_command() const
{
    const alignment wanted{static_cast<int>(std::lround(d_advance)),
                           static_cast<int>(std::lround(d_attenuation_db))};
    return {d_silent_turns < turns_until_gone, wanted, best_format(),
            d_is_talking ? d_sender_id : 0, d_stream.state(d_sequence)};
}

} // namespace gr::dfrc::uplink

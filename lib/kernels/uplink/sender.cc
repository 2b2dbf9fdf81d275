// SPDX-License-Identifier: GPL-3.0-or-later
#include "sender.h"

#include "kernels/support/vector_ops.h"

namespace gr::dfrc::uplink
{
namespace
{

constexpr double start_weight = 0.125;
constexpr int most_unheard_frames = 32; // after which the timing is no longer trusted
constexpr int most_silent_turns = 4;    // so that the base station goes on measuring

constexpr double careful_share = 0.7; // of the commanded format's bits in a cell

} // namespace

sender::sender(const frame_layout& layout, const settings& options, arq_sender& queue)
    : d_settings(options), d_slot(layout), d_stretch(layout.frame_len() / 4), d_queue(queue),
      d_report_code(layout), d_modulator(d_slot.link, 1), d_cells(d_slot.n_symbols, layout.fft_len)
{
}

void sender::follow(const frame_timing& heard)
{
    if (std::exchange(d_session, heard.session) != heard.session)
        d_counts.joined = d_has_probed = false;
    // A frame's own timing jitters by a few samples.
    const auto last = std::exchange(d_heard, heard);
    if (!last)
        return;
    const double miss = heard.start - (last->start + (heard.frame - last->frame) * heard.period);
    if (std::abs(miss) < d_slot.link.cp_len)
        d_heard->start -= (1 - start_weight) * miss;
}

void sender::obey(span<const uint8_t> command_bytes)
{
    std::optional<command> got = command::read(command_bytes);
    if (!got) {
        d_counts.bad_commands++;
        return;
    }
    const bool is_own = got->sender_id == d_settings.id;
    d_counts.joined = got->is_heard && d_has_probed && (is_own || !got->sender_id);
    if (!d_counts.joined)
        return;
    d_counts.used = got->wanted;
    d_counts.format = std::max(got->format, d_slot.lowest_format());
    if (!is_own)
        return;
    got->ack.receiver_id = d_session;
    got->ack.frame = d_sequence - static_cast<uint16_t>(d_sequence - got->ack.frame);
    try {
        d_queue.acknowledge(got->ack);
    } catch (const std::invalid_argument&) {
        d_counts.bad_commands++;
    }
}

void sender::interrupt()
{
    d_heard.reset();
    d_samples.clear();
    d_taken = 0;
}

/// The user's first slot after what is already planned, if it starts within the next stretch. That
/// is overrun by a symbol, lest a start that jitters across its end be missed.
std::optional<sender::turn> sender::next_turn() const
{
    const frame_layout& l = d_slot.link;
    if (!d_heard || d_position - d_heard->start > most_unheard_frames * d_heard->period)
        return std::nullopt;
    const int advance = d_counts.joined ? d_counts.used.advance : 0;
    const double first =
        d_heard->start + d_slot.start + l.symbol_len() - advance - d_settings.lead - d_position;
    int64_t later = std::ceil((d_samples.size() - d_taken - first) / d_heard->period);
    while (d_slot.owner(d_heard->frame + later) != d_settings.user)
        later++;
    const int64_t start = std::llround(first + later * d_heard->period);
    if (start >= d_stretch + l.symbol_len())
        return std::nullopt;
    return turn{static_cast<uint32_t>(d_heard->frame + later), start};
}

bool sender::has_news(uint32_t frame) const
{
    return d_report || !d_unsent.empty() || d_queue.queued_bytes() ||
           frame - d_last_burst >= uint32_t(most_silent_turns * d_slot.link.n_users);
}

void sender::plan(bool finished)
{
    const std::optional<turn> next = next_turn();
    d_planned = d_stretch;
    if (!next)
        return;
    const frame_layout& l = d_slot.link;
    const int n = d_slot.n_symbols * l.symbol_len();
    d_samples.erase(d_samples.begin(), d_samples.begin() + std::exchange(d_taken, 0));
    d_samples.resize(next->start + n);
    cfloat* burst = &d_samples[next->start];
    if (!d_counts.joined) {
        std::copy(d_slot.probe().begin(), d_slot.probe().end(), burst);
        d_counts.used = {};
        d_counts.probes++;
        d_has_probed = true;
    } else if (has_news(next->frame)) {
        write_burst(next->frame, finished && !d_queue.queued_bytes(), burst);
    } else {
        return;
    }
    d_turn.resize(n);
    simd::phase_ramp(std::pow(10.f, d_counts.used.attenuation_db / -20.f),
                     two_pi * d_heard->cfo / l.fft_len, n, d_turn.data());
    simd::multiply(burst, d_turn.data(), n, burst);
}

void sender::put_out(cfloat* out, int count)
{
    const size_t n = std::min<size_t>(count, d_samples.size() - d_taken);
    if (out)
        std::fill_n(parts(std::copy_n(d_samples.begin() + d_taken, n, out)), 2 * (count - n), 0.f);
    d_taken += n;
    d_position += count;
    d_planned -= count;
}

size_t sender::burst_bytes(int format) const
{
    const std::vector<code_block>& blocks = d_slot.blocks(format);
    return blocks.size() * (blocks[0].config.n_bytes - block_header::size);
}

/// Reports go first, but while PDUs wait they get no more than half of the bytes.
bool sender::may_start_report() const
{
    return d_report && d_unsent.empty() && (d_report_debt <= 0 || !d_queue.queued_bytes());
}

/// The command's format is for a full queue, whose lost blocks are sent again. A report is not, and
/// a few bytes would only be late: those go in a more robust one.
int sender::choose_format() const
{
    const double wanted = careful_share * formats[d_counts.format].efficiency();
    int careful = d_counts.format;
    while (careful > d_slot.lowest_format() && formats[careful - 1].efficiency() >= wanted)
        careful--;
    const bool has_report = !d_unsent.empty() || may_start_report();
    return has_report || d_queue.starved(burst_bytes(careful) / 2) ? careful : d_counts.format;
}

void sender::write_burst(uint32_t frame, bool finished, cfloat* samples)
{
    const frame_layout& l = d_slot.link;
    const int format = choose_format();
    uint64_t key = d_slot.key(frame);
    for (const auto& [cells, config] : d_slot.blocks(format)) {
        d_block.assign(config.n_bytes, 0);
        d_bits.resize(config.n_bits);
        fill(format, finished, d_block);
        d_codec->encode(config, d_block.data(), key++, d_bits.data());
        d_mapper.map(cells, d_bits.data(), d_cells[0]);
    }
    for (size_t i = 0; i < d_slot.training().size(); i++)
        std::copy_n(d_slot.known(i, format), l.fft_len, d_cells[d_slot.training()[i]]);
    d_modulator.modulate(d_cells[0], d_slot.n_symbols, samples);
    d_last_burst = frame;
    d_counts.bursts++;
}

void sender::fill(int format, bool finished, std::vector<uint8_t>& block)
{
    const size_t room = block.size() - block_header::size;
    block_header header{d_counts.used, d_settings.id, static_cast<uint16_t>(++d_sequence),
                        finished};
    if (may_start_report()) {
        const int turns = std::max(d_settings.report_interval / d_slot.link.n_users, 1);
        d_unsent = d_report_code.pack(*d_report, turns * burst_bytes(format) / 2);
        d_report.reset();
        d_report_debt = d_unsent.size();
        d_counts.reports++;
        d_counts.report_bytes += d_unsent.size();
        header.starts_report = !d_unsent.empty();
    }
    d_report_debt -= room / 2;
    header.report_bytes = std::min(room, d_unsent.size());
    header.ends_report = header.report_bytes && header.report_bytes == d_unsent.size();
    header.write(block.data());
    std::copy_n(d_unsent.begin(), header.report_bytes, &block[block_header::size]);
    d_unsent.erase(d_unsent.begin(), d_unsent.begin() + header.report_bytes);
    if (const size_t left = room - header.report_bytes; left >= least_arq_bytes)
        d_queue.fill(d_sequence, 0, &block[block.size() - left], left);
}

} // namespace gr::dfrc::uplink

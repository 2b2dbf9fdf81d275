// SPDX-License-Identifier: GPL-3.0-or-later
#include "payload_decoder.h"

namespace gr::dfrc
{
namespace
{

constexpr size_t most_pending_frames = 8;

} // namespace

payload_decoder::payload_decoder(const frame_layout& layout, int user, uint32_t id, int n_threads,
                                 int n_retries, arq_receiver::pdu_sink on_pdu,
                                 arq_receiver::segment_sink on_segment, command_sink on_command)
    : d_user(user), d_combines(format_of(layout).has_control_blocks),
      d_has_commands(layout.uplink_symbols), d_on_command(std::move(on_command)),
      d_deliver([this, on_pdu = std::move(on_pdu)](const uint8_t* pdu, size_t size) {
          d_counts.pdus_delivered++;
          d_counts.bytes_delivered += size;
          on_pdu(pdu, size);
      }),
      d_arq(id, std::move(on_segment)), d_pool(n_threads, n_retries)
{
}

void payload_decoder::add(const frame_plan& plan, frame_demodulator& source)
{
    const grant& part = plan.grants[d_user];
    const uint32_t repaired = plan.frame - (part.repair.share ? part.repair.age : 0);
    const auto is_needed = [&](const pending_frame& other) {
        return other.frame == repaired || other.repaired == repaired;
    };
    if (d_pending.size() == most_pending_frames ||
        std::any_of(d_pending.begin(), d_pending.end(), is_needed))
        finish();
    harq_receiver::entry* kept = d_harq.find(repaired);
    const std::vector<int> blocks =
        part.repair.blocks(kept && part.repair.share ? kept->format.n_blocks : 0);

    pending_frame& next = d_pending.emplace_back();
    if (!d_spare_soft.empty()) {
        next.soft = std::move(d_spare_soft.back());
        d_spare_soft.pop_back();
    }
    next.frame = plan.frame;
    next.repaired = repaired;
    const allocation& sizes = source.demap(part, blocks.size(), next.soft);
    const int8_t* soft = next.soft.data();
    const uint64_t earlier_key = block_key(plan.session, repaired, d_user);
    for (size_t i = 0; i < blocks.size(); soft += sizes.repair_bits[i++])
        if (const auto held = kept->blocks.find(blocks[i]);
            held != kept->blocks.end() && sizes.repair_bits[i])
            next.repairs.push_back({blocks[i], kept->format.code,
                                    kept->format.config(sizes.repair_bits[i], part.repair.first),
                                    earlier_key + blocks[i], soft, true,
                                    std::move(held->second.soft)});

    soft = next.soft.data() + sizes.repair_total;
    next.format = {part.code, part.rate, static_cast<int>(sizes.block_bits.size()),
                   sizes.block_bytes};
    const uint64_t key = block_key(plan.session, plan.frame, d_user);
    for (int block = 0; block < next.format.n_blocks; soft += sizes.block_bits[block++])
        next.blocks.push_back({block,
                               part.code,
                               next.format.config(sizes.block_bits[block]),
                               key + block,
                               soft,
                               d_combines,
                               {}});
    d_last_n_blocks = std::max(next.format.n_blocks, 1);
    d_pool.add(next.repairs);
    d_pool.add(next.blocks);
}

void payload_decoder::add_lost()
{
    finish();
    d_whole = false;
    d_counts.frames_bad++;
    d_counts.blocks_bad += d_last_n_blocks;
}

void payload_decoder::finish()
{
    d_pool.finish();
    for (; !d_pending.empty(); d_pending.pop_front()) {
        take_repairs(d_pending.front());
        take_blocks(d_pending.front());
        d_spare_soft.push_back(std::move(d_pending.front().soft));
    }
    d_counts.bytes_skipped = d_arq.bytes_skipped();
}

void payload_decoder::accept(const decoding& block, bool is_new)
{
    const span<const uint8_t> bytes(block.data);
    const size_t used = d_has_commands && block.block == 0 ? 1 + bytes[0] : 0;
    if (used > bytes.size())
        return;
    if (used > 1 && is_new && d_on_command) // that of a repaired block is stale
        d_on_command(bytes.subspan(1, used - 1));
    d_counts.block_bytes_ok += bytes.size() - used;
    d_arq.accept(bytes.subspan(used, bytes.size() - used), d_deliver);
}

void payload_decoder::take_repairs(pending_frame& done)
{
    if (done.repairs.empty())
        return;
    harq_receiver::entry& kept = *d_harq.find(done.repaired);
    kept.repairs++;
    for (decoding& repair : done.repairs)
        if (repair.data.empty()) {
            d_counts.decoder_errors += repair.threw;
            kept.blocks[repair.block].soft = std::move(repair.earlier);
            kept.blocks[repair.block].information += repair.information;
        } else {
            kept.blocks.erase(repair.block);
            d_counts.blocks_repaired++;
            accept(repair, false);
        }
}

void payload_decoder::take_blocks(pending_frame& done)
{
    d_whole = !done.blocks.empty();
    for (decoding& block : done.blocks) {
        d_counts.attempted_bits += done.format.size_bits();
        d_counts.information_bits += block.information;
        d_counts.decoder_errors += block.threw;
        d_whole &= !block.data.empty();
        (block.data.empty() ? d_counts.blocks_bad : d_counts.blocks_ok)++;
        if (!block.data.empty())
            accept(block, true);
        else if (d_combines)
            d_harq.keep(done.frame, done.format, block.block,
                        {std::move(block.earlier), block.information});
    }
    if (!done.blocks.empty())
        (d_whole ? d_counts.frames_ok : d_counts.frames_bad)++;
}

std::vector<kept_frame> payload_decoder::kept(uint32_t frame)
{
    d_harq.prune(frame);
    return d_harq.state();
}

void payload_decoder::reset()
{
    finish();
    d_arq.reset();
    d_harq.clear();
}

} // namespace gr::dfrc

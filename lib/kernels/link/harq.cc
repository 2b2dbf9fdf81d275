// SPDX-License-Identifier: GPL-3.0-or-later
#include "harq.h"

#include <cmath>

namespace gr::dfrc
{
namespace
{

constexpr size_t most_kept_blocks = 512; // about 50 kB each
constexpr int most_first_step = 127;

/// Information to aim for, over the block's size: the code's gap to capacity, and a margin.
double information_wanted(const block_format& format)
{
    if (format.code == code_family::convolutional)
        return 1.6;
    return 2 * format.rate.numerator > format.rate.denominator ? 1.15 : 1.25;
}

/// What to ask for when a block failed although it seems to have enough.
constexpr double least_lack = 0.08;

template <class Map, class Test>
void erase_where(Map& map, Test test)
{
    for (auto entry = map.begin(); entry != map.end();)
        entry = test(entry->first, entry->second) ? map.erase(entry) : std::next(entry);
}

} // namespace

void harq_sender::add(uint32_t frame, const block_format& format, const uint8_t* data, int n_bits)
{
    while (!d_sent.empty() && frame - d_sent.begin()->first > repair_grant::most_age)
        d_sent.erase(d_sent.begin());
    d_sent.insert_or_assign(
        frame, sent_frame{format, {data, data + format.n_blocks * format.n_bytes}, n_bits, frame});
}

void harq_sender::acknowledge(uint32_t newest, const std::vector<kept_frame>& kept)
{
    erase_where(d_sent, [&](uint32_t frame, sent_frame& sent) {
        if (static_cast<int32_t>(sent.last_sent - newest) > 0)
            return false;
        const auto listed = std::find_if(kept.begin(), kept.end(),
                                         [&](const kept_frame& k) { return k.frame == frame; });
        if (listed == kept.end() || sent.repairs == most_repairs)
            return true;
        sent.wanted = *listed;
        sent.due = true;
        return false;
    });
}

bool harq_sender::is_repairing(uint32_t frame, int block) const
{
    const auto found = d_sent.find(frame);
    return found != d_sent.end() &&
           found->second.wanted.sets >> repair_grant::set_of(block, found->second.format.n_blocks) &
               1;
}

const harq_sender::sent_frame* harq_sender::plan_repair(uint32_t frame, int n_bits, grant& part)
{
    part.repair = {};
    for (auto entry = d_sent.begin(); n_bits && entry != d_sent.end();) {
        sent_frame& sent = entry->second;
        if (!sent.due) {
            ++entry;
            continue;
        }
        const block_format& format = sent.format;
        repair_grant repair{static_cast<int>(frame - entry->first), sent.wanted.sets};
        const int n_blocks = repair.blocks(format.n_blocks).size();

        // A bit will bring about as much information as the code rate says; less, if the loading
        // was far too bold before.
        const double lack = 1.0 * sent.wanted.lack / kept_frame::steps;
        const double per_bit = std::clamp(information_wanted(format) - lack, 0.4, 1.0) *
                               part.rate.numerator / part.rate.denominator;
        const double wanted = n_blocks * lack * format.size_bits() / per_bit;
        const double share = std::ceil(repair_grant::shares * wanted / n_bits);
        repair.share = std::clamp(share, 1.0, repair_grant::shares - 1.0);
        const int block_bits =
            int64_t{n_bits} * repair.share / repair_grant::shares / std::max(n_blocks, 1);

        // A frame that is too small to help leaves the bytes to the ARQ.
        if (repair.age > repair_grant::most_age || !n_blocks || share > 2 * repair_grant::shares) {
            entry = d_sent.erase(entry);
            continue;
        }
        const int step = repair_grant::step_bits(format.n_bytes);
        repair.first = (sent.bits_sent + step - 1) / step % (most_first_step + 1);
        sent.bits_sent = repair.first * step + block_bits;
        sent.last_sent = frame;
        sent.repairs++;
        sent.due = false;
        part.repair = repair;
        return &sent;
    }
    return nullptr;
}

void harq_receiver::keep(uint32_t frame, const block_format& format, int block, kept_block failed)
{
    if (!find(frame)) {
        size_t n_blocks = 0;
        for (const auto& [_, kept] : d_kept)
            n_blocks += kept.blocks.size();
        if (d_kept.size() == most_frames || n_blocks >= most_kept_blocks)
            return;
        d_kept.emplace(frame, entry{format, {}});
    }
    find(frame)->blocks[block] = std::move(failed);
}

harq_receiver::entry* harq_receiver::find(uint32_t frame)
{
    const auto found = d_kept.find(frame);
    return found == d_kept.end() ? nullptr : &found->second;
}

void harq_receiver::prune(uint32_t frame)
{
    erase_where(d_kept, [&](uint32_t sent, const entry& kept) {
        return kept.blocks.empty() || kept.repairs >= most_repairs ||
               frame - sent >= repair_grant::most_age;
    });
}

std::vector<kept_frame> harq_receiver::state() const
{
    std::vector<kept_frame> listed;
    for (const auto& [frame, kept] : d_kept) {
        uint8_t sets = 0;
        double lack = least_lack;
        for (const auto& [block, failed] : kept.blocks) {
            sets |= 1 << repair_grant::set_of(block, kept.format.n_blocks);
            const double has = failed.information / kept.format.size_bits();
            lack = std::max(lack, information_wanted(kept.format) - has);
        }
        listed.push_back({frame, sets, static_cast<uint8_t>(std::ceil(lack * kept_frame::steps))});
    }
    return listed;
}

} // namespace gr::dfrc

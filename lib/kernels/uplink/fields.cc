// SPDX-License-Identifier: GPL-3.0-or-later
#include "fields.h"

#include "kernels/link/bit_fields.h"
#include "slot.h"

namespace gr::dfrc::uplink
{
namespace
{

constexpr int version_width = 2, attenuation_width = field_width(most_attenuation_db);
constexpr int report_width = 13, format_width = 7, range_width = 24, range_bytes = range_width / 4;

void put_alignment(field_writer& out, const alignment& value)
{
    out.put(version, version_width);
    out.put(value.attenuation_db, attenuation_width);
    out.put(value.advance, 16);
}

/// Returns whether the version is this one.
bool take_alignment(field_reader& in, alignment& value)
{
    const bool is_known = in.take(version_width) == version;
    value.attenuation_db = in.take(attenuation_width);
    value.advance = static_cast<int16_t>(in.take(16));
    return is_known;
}

} // namespace

void block_header::write(uint8_t* block) const
{
    field_writer out(size);
    put_alignment(out, used);
    out.put(sender_id, 32);
    out.put(sequence, 16);
    for (const bool flag : {finished, starts_report, ends_report})
        out.put(flag, 1);
    out.put(report_bytes, report_width);
    std::copy_n(out.bytes(), size, block);
}

std::optional<block_header> block_header::read(span<const uint8_t> block)
{
    field_reader in(block);
    block_header got;
    if (block.size() < size || !take_alignment(in, got.used))
        return std::nullopt;
    got.sender_id = in.take(32);
    got.sequence = in.take(16);
    for (bool* flag : {&got.finished, &got.starts_report, &got.ends_report})
        *flag = in.take(1);
    got.report_bytes = in.take(report_width);
    if (!got.sender_id || got.report_bytes > block.size() - size)
        return std::nullopt;
    return got;
}

std::vector<uint8_t> command::bytes() const
{
    field_writer out(least_size + range_bytes * ack.held.size() / 2);
    put_alignment(out, wanted);
    out.put(is_heard, 1);
    out.put(format, format_width);
    out.put(sender_id, 32);
    out.put(ack.frame, 16);
    out.put(ack.delivered >> 32, 16);
    out.put(ack.delivered, 32);
    // Each edge counts from the one before. A range that is left out is only sent again.
    int64_t last = ack.delivered;
    for (size_t i = 0; i < ack.held.size() && ack.held[i | 1] - last < 1 << range_width; i++)
        out.put(ack.held[i] - std::exchange(last, ack.held[i]), range_width);
    return {out.bytes(), out.bytes() + out.size()};
}

std::optional<command> command::read(span<const uint8_t> bytes)
{
    field_reader in(bytes);
    command got;
    if (bytes.size() < least_size || !take_alignment(in, got.wanted))
        return std::nullopt;
    got.is_heard = in.take(1);
    got.format = in.take(format_width);
    got.sender_id = in.take(32);
    got.ack.frame = in.take(16);
    got.ack.delivered = uint64_t{in.take(16)} << 32;
    got.ack.delivered |= in.take(32);
    int64_t edge = got.ack.delivered;
    for (size_t i = 0; i < (bytes.size() - least_size) / range_bytes * 2; i++)
        got.ack.held.push_back(edge += in.take(range_width));
    return size_t(got.format) < formats.size() ? std::optional(got) : std::nullopt;
}

} // namespace gr::dfrc::uplink

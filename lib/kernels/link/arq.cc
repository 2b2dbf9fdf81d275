// SPDX-License-Identifier: GPL-3.0-or-later
#include "arq.h"

#include <boost/endian/conversion.hpp>

#include <algorithm>
#include <stdexcept>
#include <string>
#include <utility>

namespace gr::dfrc
{
namespace
{

using namespace boost::endian;

constexpr size_t length_bytes = 4, block_fields = 4 + 6, segment_fields = 4 + 2;

auto range(uint64_t start, uint64_t end)
{
    return byte_ranges::interval_type::right_open(start, end);
}

} // namespace

arq_sender::counters& arq_sender::counters::operator+=(const counters& other)
{
    pdus_accepted += other.pdus_accepted;
    pdus_dropped += other.pdus_dropped;
    pdus_discarded += other.pdus_discarded;
    bytes_sent += other.bytes_sent;
    bytes_acknowledged += other.bytes_acknowledged;
    bytes_resent += other.bytes_resent;
    restarts += other.restarts;
    return *this;
}

arq_sender::arq_sender(size_t queue_bytes, bool retransmit)
    : d_queue_bytes(queue_bytes), d_retransmit(retransmit)
{
    if (queue_bytes < 4 * max_pdu_bytes || queue_bytes > max_queue_bytes)
        throw std::invalid_argument("queue_bytes must be from 1 MiB to 64 MiB, got " +
                                    std::to_string(queue_bytes));
}

bool arq_sender::offer(const uint8_t* pdu, size_t size)
{
    d_offered += size;
    if (size == 0 || size > max_pdu_bytes || d_queued + size > d_queue_bytes) {
        d_counts.pdus_dropped++;
        return false;
    }
    d_bytes.reserve(d_queue_bytes * 9 / 4); // so that it does not grow by copying
    if (d_base - d_origin > d_queue_bytes) {
        d_bytes.erase(d_bytes.begin(), d_bytes.begin() + (d_base - d_origin));
        d_origin = d_base;
    }
    d_bytes.resize(d_bytes.size() + length_bytes);
    store_big_u32(&d_bytes[d_bytes.size() - length_bytes], size);
    d_bytes.insert(d_bytes.end(), pdu, pdu + size);
    d_pdu_ends.push_back(end());
    d_queued += size;
    d_counts.pdus_accepted++;
    return true;
}

uint64_t arq_sender::taken() const
{
    const auto waiting = std::upper_bound(d_pdu_ends.begin(), d_pdu_ends.end(), d_next);
    const uint64_t start = waiting == d_pdu_ends.begin() ? d_base : waiting[-1];
    return d_offered - (end() - start - length_bytes * (d_pdu_ends.end() - waiting));
}

void arq_sender::fill(uint32_t frame, int index, uint8_t* block, size_t size)
{
    store_big_u32(block, d_receiver_id);
    store_big_u48(block + 4, d_base);
    size_t used = block_fields;
    while (used + segment_fields < size) {
        const bool again = !d_lost.empty();
        const uint64_t start = again ? d_lost.begin()->lower() : d_next;
        const uint64_t limit = again ? d_lost.begin()->upper() : std::min(end(), window_end());
        if (limit <= start)
            break;
        const size_t length = std::min<uint64_t>(limit - start, size - used - segment_fields);
        store_big_u32(block + used, start - d_base);
        store_big_u16(block + used + 4, length);
        std::copy_n(&d_bytes[start - d_origin], length, block + used + segment_fields);
        used += segment_fields + length;

        if (again) {
            d_lost -= range(start, start + length);
            d_counts.bytes_resent += length;
        } else {
            d_next += length;
            d_counts.bytes_sent += length;
        }
        if (d_retransmit)
            d_in_flight.push_back({frame, index, start, start + length});
    }
    std::fill(block + used, block + size, 0);
    if (!d_retransmit)
        release_up_to(d_next);
}

bool arq_sender::acknowledge(const acknowledgement& ack,
                             const std::function<bool(uint32_t, int)>& may_arrive)
{
    const bool another_receiver = d_receiver_id != 0 && d_receiver_id != ack.receiver_id;
    if (!another_receiver && ack.delivered > d_next)
        throw std::invalid_argument("delivered is beyond what was sent");
    d_receiver_id = ack.receiver_id;
    if (another_receiver) {
        restart();
        return false;
    }

    auto waiting = d_in_flight.begin(), sent = waiting;
    for (; sent != d_in_flight.end() && static_cast<int32_t>(sent->frame - ack.frame) <= 0;
         ++sent) {
        if (sent->end <= ack.delivered)
            continue;
        if (may_arrive && may_arrive(sent->frame, sent->index))
            *waiting++ = *sent;
        else
            d_lost += range(sent->start, sent->end);
    }
    d_in_flight.erase(waiting, sent);
    release_up_to(ack.delivered);
    d_lost -= range(0, std::max(ack.delivered, d_base));
    for (size_t i = 0; i + 1 < ack.held.size(); i += 2)
        d_lost -= range(ack.held[i], ack.held[i + 1]);
    return std::exchange(d_delivered, std::max(d_delivered, ack.delivered)) < ack.delivered;
}

size_t arq_sender::release_oldest()
{
    const size_t size = d_pdu_ends.front() - d_base - length_bytes;
    d_queued -= size;
    d_base = d_pdu_ends.front();
    d_pdu_ends.pop_front();
    return size;
}

void arq_sender::release_up_to(uint64_t offset)
{
    while (!d_pdu_ends.empty() && d_pdu_ends.front() <= offset) {
        const size_t size = release_oldest();
        d_counts.bytes_acknowledged += d_retransmit ? size : 0;
    }
}

// The earlier receiver may have delivered anything already sent, so none of it is sent again.
void arq_sender::restart()
{
    for (; d_base < d_next; d_counts.pdus_discarded++)
        release_oldest();
    d_next = d_base;
    d_in_flight.clear();
    d_lost.clear();
    d_counts.restarts++;
}

void arq_receiver::accept(span<const uint8_t> block, const pdu_sink& deliver)
{
    const size_t size = block.size();
    if (size < block_fields)
        return;
    const uint8_t* fields = block.subspan(0, block_fields).data();
    const uint32_t addressee = load_big_u32(fields);
    if (addressee != 0 && addressee != d_id)
        return;
    const uint64_t base = load_big_u48(fields + 4);
    if (base > d_start) {
        d_skipped += base - d_start;
        advance(base);
    }

    for (size_t used = block_fields; used + segment_fields < size;) {
        fields = block.subspan(used, segment_fields).data();
        const size_t length = load_big_u16(fields + 4);
        const uint64_t start = base + load_big_u32(fields), end = start + length;
        used += segment_fields + length;
        if (!length || used > size || end - base > max_queue_bytes)
            break;
        const uint8_t* data = block.subspan(used - length, length).data();
        if (d_on_segment)
            d_on_segment(start, data, length);
        const uint64_t first = std::max(start, d_start);
        if (first >= end)
            continue;
        d_bytes.resize(std::max<size_t>(d_bytes.size(), end - d_start));
        std::copy(data + (first - start), data + length, &d_bytes[first - d_start]);
        d_held += range(first, end);
    }

    const size_t ready = delivered() - d_start;
    size_t taken = 0;
    while (taken + length_bytes <= ready) {
        const size_t length = load_big_u32(&d_bytes[taken]);
        if (taken + length_bytes + length > ready)
            break;
        deliver(d_bytes.data() + taken + length_bytes, length);
        taken += length_bytes + length;
    }
    if (taken)
        advance(d_start + taken);
}

uint64_t arq_receiver::delivered() const
{
    return !d_held.empty() && d_held.begin()->lower() == d_start ? d_held.begin()->upper()
                                                                 : d_start;
}

void arq_receiver::advance(uint64_t offset)
{
    d_bytes.erase(d_bytes.begin(),
                  d_bytes.begin() + std::min<uint64_t>(offset - d_start, d_bytes.size()));
    d_held -= range(0, offset);
    d_start = offset;
}

acknowledgement arq_receiver::state(uint32_t frame) const
{
    acknowledgement ack{d_id, frame, delivered(), {}};
    for (const auto& held : d_held)
        if (held.lower() > d_start && ack.held.size() < 2 * max_held_ranges) {
            ack.held.push_back(held.lower());
            ack.held.push_back(held.upper());
        }
    return ack;
}

void arq_receiver::reset()
{
    d_start = 0;
    d_bytes.clear();
    d_held.clear();
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// Selective-repeat ARQ over a byte stream, in which each PDU follows its 32-bit length.
//
// Counting bytes rather than blocks lets a retransmission use another modulation. A code block is
//     receiver id (32 bits) | base (48) | segments of: start - base (32) | length (16) | bytes
// where the base is the start of the oldest PDU that the sender still holds.
#pragma once

#include "kernels/support/span.h"
#include <gnuradio/dfrc/api.h>

#include <boost/icl/interval_set.hpp>

#include <cstdint>
#include <deque>
#include <functional>
#include <vector>

namespace gr::dfrc
{

inline constexpr size_t max_pdu_bytes = 256 << 10;
inline constexpr size_t max_queue_bytes = 64 << 20;

/// What a receiver holds. Each one says everything, so losing some costs only time.
struct acknowledgement {
    uint32_t receiver_id = 0;
    uint32_t frame = 0;        ///< newest frame heard: what is absent up to here was lost
    uint64_t delivered = 0;    ///< everything below arrived
    std::vector<int64_t> held; ///< start and end of later ranges that arrived
};

using byte_ranges = boost::icl::interval_set<uint64_t>;

class DFRC_API arq_sender
{
public:
    struct counters {
        uint64_t pdus_accepted = 0, pdus_dropped = 0, pdus_discarded = 0;
        uint64_t bytes_sent = 0; ///< of the stream, for the first time
        uint64_t bytes_acknowledged = 0, bytes_resent = 0, restarts = 0;

        counters& operator+=(const counters& other);
    };

    /// Without `retransmit`, a PDU is forgotten once it has been sent.
    arq_sender(size_t queue_bytes, bool retransmit);

    /// Queues a PDU, or counts it as dropped and returns false if the queue is full.
    bool offer(const uint8_t* pdu, size_t size);

    /// Writes the next code block, which is number `index` in frame number `frame`.
    void fill(uint32_t frame, int index, uint8_t* block, size_t size);

    /// Returns whether more has arrived in order than was known. What is absent goes again, unless
    /// `may_arrive` says of its frame and block that it still can.
    bool acknowledge(const acknowledgement& ack,
                     const std::function<bool(uint32_t frame, int index)>& may_arrive = {});

    bool retransmits() const { return d_retransmit; }

    /// PDUs fit while the total of their bytes ever offered stays within this.
    uint64_t credit() const { return d_offered - d_queued + d_queue_bytes; }

    /// Of the bytes ever offered, those of the PDUs that no longer wait for their first turn.
    uint64_t taken() const;

    /// Whether `size` bytes of blocks would take PDUs that a source with credit has yet to offer.
    bool starved(size_t size) const { return end() < std::min(d_next + size, window_end()); }

    size_t queued_bytes() const { return d_queued; }
    const counters& counts() const { return d_counts; }

private:
    struct segment {
        uint32_t frame;
        int index;
        uint64_t start, end;
    };

    uint64_t end() const { return d_origin + d_bytes.size(); }
    /// Short of the queue's end by a whole PDU, so that what is sent never depends on a race.
    uint64_t window_end() const { return d_base + d_queue_bytes - max_pdu_bytes; }
    size_t release_oldest();
    void release_up_to(uint64_t offset);
    void restart();

    size_t d_queue_bytes;
    bool d_retransmit;
    uint32_t d_receiver_id = 0;
    std::vector<uint8_t> d_bytes; ///< the stream from d_origin on
    uint64_t d_origin = 0, d_base = 0, d_delivered = 0, d_next = 0, d_offered = 0;
    size_t d_queued = 0;
    std::deque<uint64_t> d_pdu_ends;
    std::deque<segment> d_in_flight;
    byte_ranges d_lost;
    counters d_counts;
};

class DFRC_API arq_receiver
{
public:
    using pdu_sink = std::function<void(const uint8_t* pdu, size_t size)>;
    using segment_sink = std::function<void(uint64_t start, const uint8_t* bytes, size_t size)>;
    static constexpr size_t max_held_ranges = 64;

    /// `on_segment`, if given, gets every piece of the stream as it arrives, gaps or not.
    explicit arq_receiver(uint32_t id, segment_sink on_segment = {})
        : d_id(id), d_on_segment(std::move(on_segment))
    {
    }

    /// Takes a code block that passed its CRC, and hands on each PDU that is now whole and next.
    void accept(span<const uint8_t> block, const pdu_sink& deliver);

    acknowledgement state(uint32_t frame) const;

    /// Forgets the stream, for a sender that started anew.
    void reset();

    /// Bytes of the stream that the sender gave up on, or sent before this receiver started.
    uint64_t bytes_skipped() const { return d_skipped; }

private:
    uint64_t delivered() const;
    void advance(uint64_t offset);

    uint32_t d_id;
    segment_sink d_on_segment;
    uint64_t d_start = 0, d_skipped = 0; ///< d_start is where the next PDU begins
    std::vector<uint8_t> d_bytes;        ///< the stream from d_start on, with holes
    byte_ranges d_held;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// Where packets wait for the air, so that overload costs packets and not time.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <list>
#include <unordered_map>
#include <vector>

namespace gr::dfrc
{

/// Flows take turns by bytes, and one that has just begun goes first, as in FQ-CoDel (RFC 8290). So
/// a ping passes a download. CoDel itself needs seconds to tame a sender that ignores losses, so
/// here a packet is simply dropped once it is too old.
class flow_queue
{
public:
    using packet = std::vector<uint8_t>;

    /// A backlog this small is a burst, such as TCP's first window, and is kept however old.
    static constexpr size_t burst_bytes = 16 << 10;
    static constexpr size_t most_bytes = 8 << 20;

    explicit flow_queue(double max_delay_s) : d_max_delay_s(max_delay_s) {}

    void push(packet data, uint32_t flow_hash, double now_s)
    {
        const uint32_t id = flow_hash % most_flows;
        const auto [place, is_new] = d_flows.try_emplace(id);
        if (is_new)
            d_new.push_back(id);
        flow& own = place->second;
        own.n_bytes += weight(data);
        d_n_bytes += weight(data);
        own.packets.push_back({std::move(data), now_s});
        drop_stale(own, now_s);
        while (d_n_bytes > most_bytes)
            drop(std::max_element(d_flows.begin(), d_flows.end(), [](const auto& a, const auto& b) {
                     return a.second.n_bytes < b.second.n_bytes;
                 })->second);
    }

    /// The next packet to send, which is empty if there is none.
    packet pop(double now_s)
    {
        while (!d_flows.empty()) {
            std::list<uint32_t>& turns = d_new.empty() ? d_old : d_new;
            flow& next = d_flows[turns.front()];
            drop_stale(next, now_s);
            if (next.allowance > 0 && !next.packets.empty()) {
                next.allowance -= next.packets.front().data.size();
                return take(next);
            }
            // An emptied new flow waits one round, or it could always come first.
            if (next.allowance > 0 && &turns == &d_old) {
                d_flows.erase(turns.front());
                turns.pop_front();
            } else {
                next.allowance += next.allowance > 0 ? 0 : turn_bytes;
                d_old.splice(d_old.end(), turns, turns.begin());
            }
        }
        return {};
    }

    uint64_t n_dropped() const { return d_n_dropped; }

private:
    static constexpr uint32_t most_flows = 1021;
    static constexpr int turn_bytes = 1500;

    struct waiting {
        packet data;
        double since_s;
    };
    struct flow {
        std::deque<waiting> packets;
        size_t n_bytes = 0;
        int64_t allowance = turn_bytes;
    };

    static size_t weight(const packet& data) { return data.size() + sizeof(waiting); }

    packet take(flow& from)
    {
        packet data = std::move(from.packets.front().data);
        from.packets.pop_front();
        from.n_bytes -= weight(data);
        d_n_bytes -= weight(data);
        return data;
    }

    void drop(flow& from)
    {
        take(from);
        d_n_dropped++;
    }

    void drop_stale(flow& from, double now_s)
    {
        while (from.packets.size() > 1 && d_n_bytes > burst_bytes &&
               now_s - from.packets.front().since_s > d_max_delay_s)
            drop(from);
    }

    double d_max_delay_s;
    std::unordered_map<uint32_t, flow> d_flows;
    std::list<uint32_t> d_new, d_old; ///< each flow is in one of them
    size_t d_n_bytes = 0;
    uint64_t d_n_dropped = 0;
};

} // namespace gr::dfrc

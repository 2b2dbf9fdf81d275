// SPDX-License-Identifier: GPL-3.0-or-later
// What routing and queueing read of an IPv4 or IPv6 packet.
#pragma once

#include "kernels/support/span.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <optional>

namespace gr::dfrc
{

/// An IPv4 address stands as ::ffff:a.b.c.d.
using ip_address = std::array<uint8_t, 16>;

struct ip_header {
    ip_address source, destination;
    bool is_for_many; ///< multicast or broadcast
    uint32_t flow;    ///< a hash that is the same for all packets of one connection
};

/// Returns nothing unless `packet` is one whole IP packet.
inline std::optional<ip_header> read_ip_header(span<const uint8_t> packet)
{
    const int version = packet.size() ? packet[0] >> 4 : 0;
    const bool is_v4 = version == 4;
    if ((!is_v4 && version != 6) || packet.size() < (is_v4 ? 20 : 40))
        return std::nullopt;
    const auto u16 = [&](size_t place) -> size_t { return packet[place] << 8 | packet[place + 1]; };
    const size_t header_bytes = is_v4 ? 4 * (packet[0] & 15) : 40;
    if ((is_v4 ? u16(2) : 40 + u16(4)) != packet.size() || header_bytes < 20 ||
        header_bytes > packet.size())
        return std::nullopt;

    const size_t width = is_v4 ? 4 : 16;
    const auto addresses = packet.subspan(is_v4 ? 12 : 8, 2 * width);
    ip_header header{};
    header.source[10] = header.source[11] = 0xff;
    header.destination = header.source;
    std::copy_n(addresses.data(), width, header.source.end() - width);
    std::copy_n(addresses.data() + width, width, header.destination.end() - width);
    header.is_for_many = addresses[width] >= (is_v4 ? 224 : 255);

    const uint8_t protocol = packet[is_v4 ? 9 : 6], tcp = 6, udp = 17;
    const auto mix = [&](span<const uint8_t> bytes) { // FNV-1a
        for (size_t i = 0; i < bytes.size(); i++)
            header.flow = (header.flow ^ bytes[i]) * 16777619;
    };
    header.flow = 2166136261 + protocol;
    mix(addresses);
    const bool is_fragment = is_v4 && (u16(6) & 0x3fff); // only the first has the ports
    if ((protocol == tcp || protocol == udp) && !is_fragment && header_bytes + 4 <= packet.size())
        mix(packet.subspan(header_bytes, 4));
    return header;
}

} // namespace gr::dfrc

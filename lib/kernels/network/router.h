// SPDX-License-Identifier: GPL-3.0-or-later
// Which user an IP address lies behind.
#pragma once

#include "ip_header.h"
#include <gnuradio/dfrc/packet_port.h>

#include <map>

namespace gr::dfrc
{

/// The longest of the given routes decides. Otherwise it is the user that last sent from there.
class router
{
public:
    explicit router(std::vector<ip_route> routes) : d_routes(std::move(routes))
    {
        std::stable_sort(d_routes.begin(), d_routes.end(),
                         [](const auto& a, const auto& b) { return a.n_bits > b.n_bits; });
    }

    void learn(const ip_address& source, int user)
    {
        if (d_learnt.size() == most_addresses && !d_learnt.count(source))
            d_learnt.clear();
        d_learnt[source] = user;
    }

    /// Returns nothing if every user should get the packet.
    std::optional<int> user_for(const ip_header& packet) const
    {
        if (packet.is_for_many)
            return std::nullopt;
        for (const ip_route& route : d_routes)
            if (covers(route, packet.destination))
                return route.user;
        const auto found = d_learnt.find(packet.destination);
        return found == d_learnt.end() ? std::nullopt : std::optional(found->second);
    }

private:
    static constexpr size_t most_addresses = 4096;

    static bool covers(const ip_route& route, const ip_address& address)
    {
        for (int bit = 0; bit < route.n_bits; bit += 8)
            if ((route.prefix[bit / 8] ^ address[bit / 8]) >> std::max(bit + 8 - route.n_bits, 0))
                return false;
        return true;
    }

    std::vector<ip_route> d_routes;
    std::map<ip_address, int> d_learnt;
};

} // namespace gr::dfrc

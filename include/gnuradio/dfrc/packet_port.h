// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/dfrc/api.h>
#include <gnuradio/dfrc/stats.h>

#include <array>

namespace gr::dfrc
{

/// Addresses that lie behind a user. IPv4's a.b.c.d/n stands as ::ffff:a.b.c.d/(96 + n).
struct ip_route {
    std::array<uint8_t, 16> prefix;
    int n_bits, user;
};

/*!
 * \brief Joins the link to a TUN device or a datagram socket.
 *
 * What it reads waits in a queue of bounded delay, and leaves on `pdu` as `credit` allows. With
 * `is_ip`, it writes what arrives on the input `pdu`.
 */
class DFRC_API packet_port : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<packet_port>;

    struct settings {
        bool is_ip = true;
        double max_delay_s = 0.02; ///< of air time
        int user = -1;             ///< who gets the packets; -1 to choose by their address
        std::vector<ip_route> routes;
    };

    /// Keeps a copy of `descriptor`, which must not block, until close() or its own end.
    static sptr make(const std::string& name, int descriptor, const settings& options);

    virtual void close() = 0;
    virtual block_stats stats() const = 0;
};

} // namespace gr::dfrc

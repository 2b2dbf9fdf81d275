// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "blocks/support/topology.h"
#include "kernels/network/flow_queue.h"
#include "kernels/network/router.h"
#include <gnuradio/dfrc/packet_port.h>

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <system_error>
#include <thread>
#include <utility>

namespace gr::dfrc
{
namespace
{

// A TUN device drops what does not fit its ring of 500 packets, so no queue discipline above it
// sees a backlog, and one slow user would hold up the rest. So it is read at once, and the packets
// wait here.
class packet_port_impl : public packet_port
{
public:
    packet_port_impl(const std::string& name, int descriptor, const settings& options)
        : gr::block(name, sample_ports(0), sample_ports(0)), d_settings(options),
          d_router(options.routes), d_descriptor(fcntl(descriptor, F_DUPFD_CLOEXEC, 0))
    {
        if (d_descriptor < 0)
            throw std::system_error(errno, std::generic_category(), name);
        listen("credit", &packet_port_impl::on_credit);
        if (options.is_ip)
            listen("pdu", &packet_port_impl::on_pdu);
        message_port_register_out(d_pdu_port);
    }

    ~packet_port_impl() override { packet_port_impl::close(); }

    bool start() override
    {
        const auto self = cast_to_block_sptr(shared_from_this());
        forget_end(self);
        const std::lock_guard lock(d_reader_mutex);
        d_streams = streams_to_await(self);
        start_reader();
        return true;
    }

    bool stop() override
    {
        const std::lock_guard lock(d_reader_mutex);
        stop_reader();
        d_streams.clear();
        return true;
    }

    void close() override
    {
        const std::lock_guard reader_lock(d_reader_mutex);
        const bool was_running = stop_reader();
        if (const std::lock_guard lock(d_mutex); d_descriptor >= 0)
            ::close(std::exchange(d_descriptor, -1));
        if (was_running)
            start_reader(); // it still watches for the flowgraph's end
    }

    block_stats stats() const override
    {
        const std::lock_guard lock(d_mutex);
        uint64_t n_sent = 0, n_bytes = 0, n_dropped = 0;
        for (const auto& [user, to] : d_lanes) {
            n_sent += to.n_sent;
            n_bytes += to.n_bytes;
            n_dropped += to.queue.n_dropped();
        }
        return {{"packets_read", d_n_read},       {"packets_sent", n_sent},
                {"bytes_sent", n_bytes},          {"packets_dropped", n_dropped},
                {"packets_flooded", d_n_flooded}, {"packets_written", d_n_written},
                {"packets_refused", d_n_refused}, {"bad_messages", d_guard.count()}};
    }

private:
    static constexpr int poll_ms = 20, most_users = 16;

    /// The way to one user.
    struct lane {
        flow_queue queue;
        uint64_t n_sent = 0, n_bytes = 0, limit = 0;
        double air_s = 0;
    };

    void listen(const char* port, void (packet_port_impl::*handle)(const pmt::pmt_t&))
    {
        message_port_register_in(pmt::mp(port));
        set_msg_handler(pmt::mp(port), [this, port, handle](const pmt::pmt_t& message) {
            const std::lock_guard lock(d_mutex);
            d_guard(*d_logger, port, [&] { (this->*handle)(message); });
        });
    }

    lane& lane_of(int user)
    {
        auto found = d_lanes.find(user);
        if (found == d_lanes.end())
            found = d_lanes.emplace(user, lane{flow_queue(d_settings.max_delay_s)}).first;
        return found->second;
    }

    void on_credit(const pmt::pmt_t& dict)
    {
        const fields credit(dict);
        const int user = credit.integer("user", most_users - 1);
        const int64_t limit =
            credit.integer(credit.has("timely_limit") ? "timely_limit" : "limit", INT64_MAX);
        const pmt::pmt_t air_s = pmt::dict_ref(dict, pmt::mp("air_s"), pmt::from_double(0));
        lane& to = lane_of(user);
        to.air_s = std::max(to.air_s, pmt::to_double(air_s));
        to.limit = limit;
        d_has_credit = true;
        send(user, to);
    }

    void on_pdu(const pmt::pmt_t& message)
    {
        if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
            throw std::invalid_argument("expected a PDU of bytes");
        const auto user = fields(pmt::car(message)).optional_integer("user", most_users - 1);
        const std::vector<uint8_t> packet = pmt::u8vector_elements(pmt::cdr(message));
        const auto header = read_ip_header(packet);
        if (!header)
            throw std::invalid_argument("it is no IP packet; does the other end have a TUN too?");
        d_router.learn(header->source, user.value_or(0));
        if (write(d_descriptor, packet.data(), packet.size()) >= 0)
            d_n_written++;
        else if (const int cause = errno; is_logged(++d_n_refused))
            d_logger->warn("the device refused a packet ({} so far): {}", d_n_refused,
                           cause == EIO ? "it is down" : std::generic_category().message(cause));
    }

    /// The last packet may pass the limit, or one longer than the window would never go.
    void send(int user, lane& to)
    {
        while (to.n_bytes < to.limit) {
            const flow_queue::packet next = to.queue.pop(to.air_s);
            if (next.empty())
                return;
            to.n_sent++;
            to.n_bytes += next.size();
            const auto meta = make_dict({{"user", pmt::from_long(user)}, {"timely", pmt::PMT_T}});
            message_port_pub(d_pdu_port, pmt::cons(meta, pmt::init_u8vector(next.size(), next)));
        }
    }

    void accept(span<const uint8_t> packet)
    {
        const auto header = d_settings.is_ip ? read_ip_header(packet) : std::nullopt;
        const std::lock_guard lock(d_mutex);
        d_n_read++;
        const auto queue_for = [&](int user, lane& to) {
            to.queue.push({packet.data(), packet.data() + packet.size()}, header ? header->flow : 0,
                          to.air_s);
            send(user, to);
        };
        if (d_settings.user >= 0)
            return queue_for(d_settings.user, lane_of(d_settings.user));
        const auto user = header ? d_router.user_for(*header) : std::nullopt;
        if (user && d_lanes.count(*user))
            return queue_for(*user, lane_of(*user));
        d_n_flooded += d_lanes.size() > 1;
        for (auto& [each, to] : d_lanes)
            queue_for(each, to);
    }

    void read_until_stopped()
    {
        std::vector<uint8_t> buffer(1 << 16);
        pollfd watched{d_descriptor, POLLIN, 0}; // poll() ignores a negative one
        while (!d_is_stopping) {
            if (!d_streams.empty() && std::all_of(d_streams.begin(), d_streams.end(), has_ended))
                return ask_to_end(cast_to_block_sptr(shared_from_this()));
            if (poll(&watched, d_has_credit ? 1 : 0, poll_ms) <= 0)
                continue;
            const ssize_t size = read(watched.fd, buffer.data(), buffer.size());
            if (size > 0) {
                accept({buffer.data(), size_t(size)});
            } else if (size < 0 && errno != EAGAIN && errno != EINTR) {
                d_logger->error("reads no more packets: {}",
                                errno == EBADFD ? "the device was deleted"
                                                : std::generic_category().message(errno));
                watched.fd = -1;
            }
        }
    }

    void start_reader()
    {
        d_is_stopping = false;
        d_reader = std::thread([this] { read_until_stopped(); });
    }

    /// Returns whether there was one.
    bool stop_reader()
    {
        d_is_stopping = true;
        if (!d_reader.joinable())
            return false;
        d_reader.join();
        return true;
    }

    const settings d_settings;
    mutable std::mutex d_mutex; ///< of all from here to the counters
    router d_router;
    int d_descriptor;
    std::map<int, lane> d_lanes;
    uint64_t d_n_read = 0, d_n_flooded = 0, d_n_written = 0, d_n_refused = 0;
    message_guard d_guard;

    std::mutex d_reader_mutex;
    std::thread d_reader;
    std::atomic<bool> d_is_stopping = false;
    std::atomic<bool> d_has_credit = false; ///< which alone says what users there are
    std::vector<gr::block_sptr> d_streams;  ///< whose end is this block's
    const pmt::pmt_t d_pdu_port = pmt::mp("pdu");
};

} // namespace

packet_port::sptr packet_port::make(const std::string& name, int descriptor,
                                    const settings& options)
{
    for (const ip_route& route : options.routes)
        if (route.n_bits < 0 || route.n_bits > 128)
            throw std::invalid_argument("a route's prefix has 0 to 128 bits");
    return gnuradio::make_block_sptr<packet_port_impl>(name, descriptor, options);
}

} // namespace gr::dfrc

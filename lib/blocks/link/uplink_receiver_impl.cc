// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/uplink/listener.h"
#include "report_message.h"
#include <gnuradio/dfrc/uplink_receiver.h>

namespace gr::dfrc
{
namespace
{

class uplink_receiver_impl : public uplink_receiver
{
public:
    uplink_receiver_impl(const frame_layout& layout, const settings& options)
        : gr::sync_block("uplink_receiver", sample_ports(layout.n_radar_rx), sample_ports(0)),
          d_layout(layout), d_settings(options), d_users(layout.n_users)
    {
        listen(); // so that a slot that cannot serve is refused now
        for (const auto& port : {d_pdu_port, d_report_port, d_command_port})
            message_port_register_out(port);
        message_port_register_in(pmt::mp("start"));
        set_msg_handler(pmt::mp("start"), [this](const pmt::pmt_t& message) {
            d_guard(*d_logger, "start", [&] {
                const fields start(message);
                begin(start.integer("session", UINT16_MAX), start.integer("frame", INT64_MAX));
            });
        });
        // GNU Radio would end this block with the framer, before the last slots have come back.
        set_msg_handler(pmt::mp("system"), [](const pmt::pmt_t&) {});
    }

    bool start() override
    {
        d_knows_frame = false;
        if (d_settings.session)
            begin(*d_settings.session, 0);
        return true;
    }

    int work(int n_items, gr_vector_const_void_star& inputs, gr_vector_void_star&) override
    {
        if (!d_knows_frame && !empty_p(pmt::mp("start"))) // it is sent before the first sample
            return 0;
        if (d_knows_frame)
            d_listener->push(reinterpret_cast<const cfloat* const*>(inputs.data()), n_items);
        else if (!std::exchange(d_has_complained, true))
            d_logger->error("nothing is received until the framer's `start` is connected");
        return n_items;
    }

    std::vector<block_stats> users() const override
    {
        std::vector<block_stats> all;
        for (const auto& user : d_users) {
            const auto [n, told] = user.get();
            const uplink::coding format = uplink::formats[told.format];
            all.push_back({{"joined", uint64_t(told.is_heard && told.sender_id)},
                           {"probes", n.probes},
                           {"joins", n.joins},
                           {"blocks_ok", n.blocks_ok},
                           {"blocks_bad", n.blocks_bad},
                           {"reports", n.reports},
                           {"malformed", n.malformed},
                           {"pdus_delivered", n.pdus_delivered},
                           {"bytes_delivered", n.bytes_delivered},
                           {"snr_db", n.snr_db},
                           {"advance_samples", double(told.wanted.advance)},
                           {"attenuation_db", double(told.wanted.attenuation_db)},
                           {"modulation_bits", uint64_t(format.bits)},
                           {"code_rate", 1.0 * format.rate / rate_steps}});
        }
        return all;
    }

private:
    void begin(uint16_t session, int64_t frame)
    {
        if (std::exchange(d_session, session) != session)
            listen();
        d_listener->begin(frame);
        d_frame = frame;
        d_knows_frame = true;
    }

    void listen()
    {
        const auto on_pdu = [this](int user, const uint8_t* pdu, size_t size) {
            const pmt::pmt_t meta = make_dict({{"user", pmt::from_long(user)}});
            message_port_pub(d_pdu_port, pmt::cons(meta, pmt::init_u8vector(size, pdu)));
        };
        const auto on_report = [this](int user, const link_report& report) {
            message_port_pub(d_report_port, report_message(user, report, time()));
        };
        const auto on_turn = [this](int user, const uplink::peer& state) { end_turn(user, state); };
        d_listener.emplace(d_layout, d_session,
                           uplink::listener::outputs{on_pdu, on_report, on_turn});
    }

    std::optional<int64_t> time() const
    {
        return d_settings.delay ? std::optional(d_frame + 1 + *d_settings.delay) : std::nullopt;
    }

    void end_turn(int user, const uplink::peer& state)
    {
        const uplink::command next = state.next_command();
        const std::vector<uint8_t> bytes = next.bytes();
        const pmt::pmt_t stamp = time() ? pmt::from_long(*time()) : nullptr;
        d_users[user].set({state.counts(), next});
        message_port_pub(d_command_port,
                         make_dict({{"user", pmt::from_long(user)},
                                    {"command", pmt::init_u8vector(bytes.size(), bytes)},
                                    {"delivered", pmt::from_long(next.ack.delivered)},
                                    {"finished", pmt::from_bool(state.has_finished())},
                                    {"time", stamp}}));
        if (stamp)
            message_port_pub(d_report_port, make_dict({{"time", stamp}}));
        d_frame++;
    }

    const frame_layout d_layout;
    const settings d_settings;
    uint16_t d_session = 0;
    std::optional<uplink::listener> d_listener;
    std::vector<snapshot<std::pair<uplink::peer::counters, uplink::command>>> d_users;
    int64_t d_frame = 0; ///< the listener's, which does not wrap
    bool d_knows_frame = false, d_has_complained = false;
    message_guard d_guard;
    const pmt::pmt_t d_pdu_port = pmt::mp("pdu"), d_report_port = pmt::mp("report"),
                     d_command_port = pmt::mp("command");
};

} // namespace

uplink_receiver::sptr uplink_receiver::make(const frame_layout& layout, const settings& options)
{
    return gnuradio::make_block_sptr<uplink_receiver_impl>(layout, options);
}

} // namespace gr::dfrc

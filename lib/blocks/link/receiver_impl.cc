// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "kernels/link/link_receiver.h"
#include <gnuradio/dfrc/receiver.h>

namespace gr::dfrc
{
namespace
{

/// Frames after the end of a report interval by which its last frame has surely been received.
constexpr int64_t settling_frames = 2;

class receiver_impl : public receiver
{
public:
    receiver_impl(const frame_layout& layout, const settings& options)
        : gr::sync_block("receiver", sample_ports(layout.n_rx), sample_ports(0)), d_layout(layout),
          d_settings(options),
          d_receiver(d_layout,
                     {options.user, options.id, options.report_interval, options.symbol_interval},
                     {[this](const uint8_t* pdu, size_t size) { publish_pdu(pdu, size); },
                      [this](const link_report& report) { publish_report(report); },
                      [this](const soft_frame& frame) { publish_symbols(frame); }})
    {
        for (const auto& port : {d_pdu_port, d_report_port, d_symbols_port})
            message_port_register_out(port);
    }

    int work(int n_items, gr_vector_const_void_star& inputs, gr_vector_void_star&) override
    {
        const auto* antennas = reinterpret_cast<const cfloat* const*>(inputs.data());
        size_t taken = 0;
        get_tags_in_window(d_tags, 0, 0, n_items, d_clock_key);
        for (const tag_t& tag : d_tags) {
            const size_t place = tag.offset - nitems_read(0);
            d_receiver.push(antennas, taken, place - taken);
            taken = place;
            if (pmt::is_integer(tag.value))
                on_clock(pmt::to_long(tag.value));
        }
        d_receiver.push(antennas, taken, n_items - taken);
        d_counts.set(d_receiver.counts());
        return n_items;
    }

    block_stats stats() const override
    {
        const link_receiver::counters now = d_counts.get();
        return {{"frames_heard", now.frames_heard},     {"frames_ok", now.frames_ok},
                {"frames_bad", now.frames_bad},         {"blocks_ok", now.blocks_ok},
                {"blocks_bad", now.blocks_bad},         {"data_bits_ok", 8 * now.block_bytes_ok},
                {"pdus_delivered", now.pdus_delivered}, {"bytes_delivered", now.bytes_delivered},
                {"bytes_skipped", now.bytes_skipped},   {"cfo_subcarriers", now.cfo},
                {"sfo_ppm", now.clock_offset_ppm},      {"noise_var", now.noise_var}};
    }

private:
    /// Reports take the time at which their interval closes, so one tick an interval is enough.
    void on_clock(int64_t frame)
    {
        if (d_time && frame < *d_time)
            return;
        const int64_t interval = d_settings.report_interval;
        d_time = frame + interval - (frame + settling_frames * (interval - 1)) % interval;
        message_port_pub(d_report_port,
                         make_dict({{"time", pmt::from_long(*d_time)}, {"user", user()}}));
    }

    pmt::pmt_t user() const { return pmt::from_long(d_settings.user); }

    void publish_pdu(const uint8_t* pdu, size_t size)
    {
        message_port_pub(d_pdu_port,
                         pmt::cons(make_dict({{"user", user()}}), pmt::init_u8vector(size, pdu)));
    }

    void publish_report(const link_report& report)
    {
        const acknowledgement& ack = report.ack;
        message_port_pub(
            d_report_port,
            make_dict({{"user", user()},
                       {"receiver_id", pmt::from_long(ack.receiver_id)},
                       {"session", pmt::from_long(report.session)},
                       {"frame", pmt::from_long(ack.frame)},
                       {"channel", pmt::init_c32vector(report.channel.size(), report.channel)},
                       {"noise_var", pmt::from_double(report.noise_var)},
                       {"blocks_ok", pmt::from_long(report.blocks_ok)},
                       {"blocks_bad", pmt::from_long(report.blocks_bad)},
                       {"delivered", pmt::from_long(ack.delivered)},
                       {"held", pmt::init_s64vector(ack.held.size(), ack.held.data())},
                       {"time", d_time ? pmt::from_long(*d_time) : nullptr}}));
    }

    void publish_symbols(const soft_frame& frame)
    {
        for (const auto& [kind, cells] : frame.symbols) {
            const pmt::pmt_t meta = make_dict({{"user", user()},
                                               {"frame", pmt::from_long(frame.header.frame)},
                                               {"stream", pmt::from_long(kind.first)},
                                               {"bits", pmt::from_long(kind.second)}});
            message_port_pub(d_symbols_port,
                             pmt::cons(meta, pmt::init_c32vector(cells.size(), cells)));
        }
    }

    const frame_layout d_layout;
    const settings d_settings;
    link_receiver d_receiver;
    std::optional<int64_t> d_time; ///< of the next reports, once a clock tag has been seen
    std::vector<tag_t> d_tags;
    snapshot<link_receiver::counters> d_counts;
    const pmt::pmt_t d_pdu_port = pmt::mp("pdu"), d_report_port = pmt::mp("report"),
                     d_symbols_port = pmt::mp("symbols"), d_clock_key = pmt::mp("clock");
};

} // namespace

receiver::sptr receiver::make(const frame_layout& layout, const settings& options)
{
    if (options.user < 0 || options.user >= layout.n_users || options.id == 0 ||
        options.report_interval < 1 || options.symbol_interval < 0)
        throw std::invalid_argument(
            "a receiver needs a user of the waveform, an id other than 0, "
            "report_interval of 1 or more and symbol_interval of 0 or more");
    return gnuradio::make_block_sptr<receiver_impl>(layout, options);
}

} // namespace gr::dfrc

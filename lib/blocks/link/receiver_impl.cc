// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "blocks/support/topology.h"
#include "kernels/link/link_receiver.h"
#include <gnuradio/dfrc/receiver.h>

#include <thread>
#include <utility>

namespace gr::dfrc
{
namespace
{

/// Frames after the end of a report interval by which its last frame has surely been received.
constexpr int64_t settling_frames = 2;

/// Bytes of PDUs that may wait for a slow block, and what a message takes beside its bytes.
constexpr size_t most_backlog_bytes = 16 << 20, message_bytes = 512;

class receiver_impl : public receiver
{
public:
    receiver_impl(const frame_layout& layout, const settings& options)
        : gr::sync_block("receiver", sample_ports(layout.n_rx), sample_ports(0)), d_layout(layout),
          d_settings(options),
          d_receiver(d_layout,
                     {options.user, options.id, options.report_interval, options.symbol_interval,
                      options.threads, options.retries},
                     {[this](const uint8_t* pdu, size_t size) { publish_pdu(pdu, size); },
                      [this](const link_report& report) { publish_report(report); },
                      [this](uint32_t frame, const cells_by_kind& cells) {
                          publish_symbols(frame, cells);
                      },
                      [this](uint64_t start, const uint8_t* bytes, size_t size) {
                          publish_segment(start, bytes, size);
                      }})
    {
        for (const auto& port : {d_pdu_port, d_report_port, d_symbols_port, d_segment_port})
            message_port_register_out(port);
    }

    bool start() override
    {
        d_receiver.interrupt();
        return true;
    }

    int work(int n_items, gr_vector_const_void_star& inputs, gr_vector_void_star&) override
    {
        if (is_held_back()) {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
            return 0;
        }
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
        const link_receiver::counters& counts = d_receiver.flush();
        if (counts.frames_foreign &&
            std::exchange(d_warned_version, counts.foreign_version) != counts.foreign_version)
            d_logger->warn("the base station sends frame version {}, and this user expects version "
                           "{}: give both waveforms the same frame_version",
                           counts.foreign_version, d_layout.frame_version);
        d_counts.set(counts);
        return n_items;
    }

    block_stats stats() const override
    {
        const link_receiver::counters now = d_counts.get();
        const payload_decoder::counters& payload = now.payload;
        return {{"frames_heard", now.frames_heard},
                {"frames_foreign", now.frames_foreign},
                {"frames_ok", payload.frames_ok},
                {"frames_bad", payload.frames_bad},
                {"blocks_ok", payload.blocks_ok},
                {"blocks_bad", payload.blocks_bad},
                {"blocks_repaired", payload.blocks_repaired},
                {"decoder_errors", payload.decoder_errors},
                {"data_bits_ok", 8 * payload.block_bytes_ok},
                {"pdus_delivered", payload.pdus_delivered},
                {"bytes_delivered", payload.bytes_delivered},
                {"bytes_skipped", payload.bytes_skipped},
                {"cfo_subcarriers", now.cfo},
                {"sfo_ppm", now.clock_offset_ppm},
                {"doppler_hz", now.doppler_hz},
                {"noise_var", now.noise_var},
                {"snr_db", now.snr_db},
                {"sinr_db", now.sinr_db},
                {"streams", uint64_t(now.streams)},
                {"modulation_bits", uint64_t(now.modulation_bits)},
                {"code_rate", now.code_rate},
                {"consumer_waits", d_n_waits.load()}};
    }

private:
    /// GNU Radio's message queues have no bound. So no samples are taken while a block is far
    /// behind with its PDUs, until it has caught up by half. A real radio then overflows, and the
    /// frames that it loses are sent again.
    bool is_held_back()
    {
        if (!d_is_waiting && d_unchecked_bytes < most_backlog_bytes / 16)
            return false;
        d_unchecked_bytes = 0;
        const size_t most = most_backlog_bytes / (d_largest_pdu + message_bytes);
        const auto slow = listener_behind(*this, d_pdu_port, d_is_waiting ? most / 2 : most);
        if (slow && !d_is_waiting && is_logged(++d_n_waits))
            d_logger->warn(
                "waiting for {}, which takes PDUs more slowly than they come ({} so far)",
                slow->alias(), d_n_waits.load());
        return d_is_waiting = bool(slow);
    }

    /// Reports take the time at which their interval closes, so one tick an interval is enough.
    void on_clock(int64_t frame)
    {
        const int64_t interval = d_settings.report_interval;
        if (d_time && frame < *d_time && frame >= *d_time - interval)
            return;
        d_time = frame + interval - (frame + settling_frames * (interval - 1)) % interval;
        message_port_pub(d_report_port,
                         make_dict({{"time", pmt::from_long(*d_time)}, {"user", user()}}));
    }

    pmt::pmt_t user() const { return pmt::from_long(d_settings.user); }

    void publish_pdu(const uint8_t* pdu, size_t size)
    {
        d_largest_pdu = std::max(d_largest_pdu, size);
        d_unchecked_bytes += size + message_bytes;
        message_port_pub(d_pdu_port,
                         pmt::cons(make_dict({{"user", user()}}), pmt::init_u8vector(size, pdu)));
    }

    void publish_segment(uint64_t start, const uint8_t* bytes, size_t size)
    {
        if (d_settings.retries)
            message_port_pub(d_segment_port,
                             pmt::cons(make_dict({{"offset", pmt::from_long(start)}}),
                                       pmt::init_u8vector(size, bytes)));
    }

    void publish_report(const link_report& report)
    {
        const acknowledgement& ack = report.ack;
        const auto total = [](uint64_t count) { return pmt::from_long(uint32_t(count)); };
        std::vector<int64_t> kept;
        for (const auto& [frame, sets, lack] : report.kept)
            kept.insert(kept.end(), {frame, sets, lack});
        message_port_pub(
            d_report_port,
            make_dict({{"user", user()},
                       {"receiver_id", pmt::from_long(ack.receiver_id)},
                       {"session", pmt::from_long(report.session)},
                       {"frame", pmt::from_long(ack.frame)},
                       {"channel", pmt::init_c32vector(report.channel.size(), report.channel)},
                       {"noise_var", pmt::from_double(report.noise_var)},
                       {"channel_error_var", pmt::from_double(report.channel_error_var)},
                       {"doppler_hz", pmt::from_double(report.doppler_hz)},
                       {"blocks_ok", total(report.counts.blocks_ok)},
                       {"blocks_bad", total(report.counts.blocks_bad)},
                       {"attempted_bits", total(report.counts.attempted_bits)},
                       {"information_bits", total(report.counts.information_bits)},
                       {"kept", pmt::init_s64vector(kept.size(), kept.data())},
                       {"delivered", pmt::from_long(ack.delivered)},
                       {"held", pmt::init_s64vector(ack.held.size(), ack.held.data())},
                       {"time", d_time ? pmt::from_long(*d_time) : nullptr}}));
    }

    void publish_symbols(uint32_t frame, const cells_by_kind& sorted)
    {
        for (const auto& [kind, cells] : sorted) {
            const pmt::pmt_t meta = make_dict({{"user", user()},
                                               {"frame", pmt::from_long(frame)},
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
    int d_warned_version = 0;
    size_t d_largest_pdu = 0, d_unchecked_bytes = 0;
    bool d_is_waiting = false;
    std::atomic<uint64_t> d_n_waits = 0;
    std::vector<tag_t> d_tags;
    snapshot<link_receiver::counters> d_counts;
    const pmt::pmt_t d_pdu_port = pmt::mp("pdu"), d_report_port = pmt::mp("report"),
                     d_symbols_port = pmt::mp("symbols"), d_segment_port = pmt::mp("segment"),
                     d_clock_key = pmt::mp("clock");
};

} // namespace

receiver::sptr receiver::make(const frame_layout& layout, const settings& options)
{
    if (options.user < 0 || options.user >= layout.n_users || options.id == 0 ||
        options.report_interval < 1 || options.symbol_interval < 0 || options.threads < 1 ||
        options.retries < 0)
        throw std::invalid_argument("a receiver needs a user of the waveform, an id other than 0, "
                                    "report_interval and threads of 1 or more and symbol_interval "
                                    "and retries of 0 or more");
    return gnuradio::make_block_sptr<receiver_impl>(layout, options);
}

} // namespace gr::dfrc

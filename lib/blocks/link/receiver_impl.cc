// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "blocks/support/topology.h"
#include "credit.h"
#include "kernels/uplink/sender.h"
#include "report_message.h"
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

/// The user's transmitter, and the PDUs that wait for it.
struct transmitter {
    transmitter(const frame_layout& layout, const receiver::settings& options)
        : queue(options.queue_bytes, true),
          sender(layout, {options.user, options.id, options.report_interval, options.lead}, queue)
    {
    }

    bool is_starved() const { return queue.starved(sender.most_burst_bytes()); }

    arq_sender queue;
    uplink::sender sender;
    pdu_credit source;
    int n_samples = 0; ///< since the credit last counted a frame
};

/// The channels of so many frames go out in one message, unless they are too large.
constexpr size_t frames_per_channels = 128, most_channel_entries = 1 << 20;

class receiver_impl : public receiver
{
public:
    receiver_impl(const frame_layout& layout, const settings& options)
        : gr::sync_block("receiver", sample_ports(layout.n_rx),
                         io_signature::make(0, layout.uplink_symbols > 0, sizeof(gr_complex))),
          d_layout(layout), d_settings(options),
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
                      },
                      [this](int64_t start, const rows<cfloat>& H) { add_channel(start, H); },
                      [this](const frame_timing& heard) {
                          if (d_uplink)
                              d_uplink->sender.follow(heard);
                      },
                      [this](span<const uint8_t> command) { obey(command); }})
    {
        for (const auto& port :
             {d_pdu_port, d_report_port, d_symbols_port, d_segment_port, d_channels_port})
            message_port_register_out(port);
        if (!layout.uplink_symbols)
            return;
        d_uplink.emplace(d_layout, options);
        set_tag_propagation_policy(TPP_DONT);
        reserve_outputs(*this, std::max(4 * layout.frame_len(), 1 << 15));
        message_port_register_out(d_credit_port);
        message_port_register_in(pmt::mp("pdu_up"));
        set_msg_handler(pmt::mp("pdu_up"), [this](const pmt::pmt_t& message) {
            d_guard(*d_logger, "pdu_up", [&] { take_pdu(message); });
        });
        set_msg_handler(pmt::mp("system"), [](const pmt::pmt_t&) {}); // it outlives a PDU source
    }

    bool start() override
    {
        d_receiver.interrupt();
        if (d_uplink) {
            keep_reservations(*this);
            d_uplink->sender.interrupt();
            d_uplink->source.renew();
            publish_credit();
        }
        return true;
    }

    int work(int n_items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        if (is_held_back()) {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
            return 0;
        }
        const auto* antennas = reinterpret_cast<const cfloat* const*>(inputs.data());
        if (d_uplink)
            n_items = receive_and_send(
                antennas, n_items, outputs.empty() ? nullptr : static_cast<cfloat*>(outputs[0]));
        else
            receive(antennas, 0, n_items);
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

    block_stats uplink_stats() const override
    {
        const auto [now, queue, bytes_queued] = d_uplink_counts.get();
        return {{"joined", uint64_t(now.joined)},
                {"probes", now.probes},
                {"bursts", now.bursts},
                {"reports", now.reports},
                {"report_bytes", now.report_bytes},
                {"bad_commands", now.bad_commands},
                {"advance_samples", double(now.used.advance)},
                {"attenuation_db", double(now.used.attenuation_db)},
                {"modulation_bits", uint64_t(uplink::formats[now.format].bits)},
                {"code_rate", 1.0 * uplink::formats[now.format].rate / rate_steps},
                {"pdus_accepted", queue.pdus_accepted},
                {"pdus_dropped", queue.pdus_dropped},
                {"pdus_discarded", queue.pdus_discarded},
                {"bytes_queued", bytes_queued},
                {"bytes_acknowledged", queue.bytes_acknowledged},
                {"bytes_resent", queue.bytes_resent},
                {"restarts", queue.restarts},
                {"bad_messages", d_guard.count()}};
    }

private:
    /// Takes samples [first, end) of the inputs.
    void receive(const cfloat* const* antennas, size_t first, size_t end)
    {
        get_tags_in_window(d_tags, 0, first, end, d_clock_key);
        for (const tag_t& tag : d_tags) {
            const size_t place = tag.offset - nitems_read(0);
            d_receiver.push(antennas, first, place - first);
            first = place;
            if (pmt::is_integer(tag.value))
                on_clock(pmt::to_long(tag.value));
        }
        d_receiver.push(antennas, first, end - first);
    }

    /// Each stretch of the output is planned from the input before it, however that was cut.
    /// Returns how many samples were done.
    int receive_and_send(const cfloat* const* antennas, int n_items, cfloat* out)
    {
        uplink::sender& sender = d_uplink->sender;
        int done = 0;
        while (done < n_items && (sender.planned() || plan_stretch())) {
            const int end = next_time_tag(done, std::min(done + sender.planned(), n_items), out);
            receive(antennas, done, end);
            sender.put_out(out ? out + done : nullptr, end - done);
            done = end;
        }
        if (!done)
            std::this_thread::sleep_for(std::chrono::microseconds(100));
        d_uplink_counts.set(
            {sender.counts(), d_uplink->queue.counts(), d_uplink->queue.queued_bytes()});
        return done;
    }

    /// Returns false if it has to wait: in a simulation, for PDUs that a source has promised.
    bool plan_stretch()
    {
        transmitter& up = *d_uplink;
        if (up.sender.has_turn()) {
            d_receiver.flush(); // for the newest command
            if (d_time && up.source.more && up.is_starved() &&
                !pmt::is_null(message_subscribers(d_credit_port))) {
                publish_credit();
                return false;
            }
        }
        up.sender.plan(up.source.last);
        if ((up.n_samples += up.sender.planned()) >= d_layout.frame_len()) {
            up.n_samples -= d_layout.frame_len();
            up.source.count_frame(up.queue, d_layout.frame_len() / d_layout.sample_rate);
            publish_credit();
        }
        return true;
    }

    /// A radio states its time where it has lost samples, so the slots are then elsewhere. Acts on
    /// such a tag at `first`, and returns where the next one is, or else `end`.
    int next_time_tag(int first, int end, bool has_output)
    {
        get_tags_in_window(d_tags, 0, first, end, d_time_key);
        for (const tag_t& tag : d_tags)
            if (const int place = tag.offset - nitems_read(0); place > first) {
                end = std::min(end, place);
            } else {
                d_uplink->sender.interrupt();
                if (has_output)
                    add_item_tag(0, nitems_written(0) + first, tag.key, tag.value);
            }
        return end;
    }

    void take_pdu(const pmt::pmt_t& message)
    {
        if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
            throw std::invalid_argument("expected a PDU of bytes");
        d_uplink->source.note(fields(pmt::car(message)));
        const std::vector<uint8_t> bytes = pmt::u8vector_elements(pmt::cdr(message));
        if (!d_uplink->queue.offer(bytes.data(), bytes.size()) &&
            d_uplink->queue.counts().pdus_dropped == 1)
            d_logger->warn("dropped a PDU of {} bytes with {} queued: a PDU has 1 to {} bytes, and "
                           "its source must follow `credit`. Further drops are only counted.",
                           bytes.size(), d_uplink->queue.queued_bytes(), max_pdu_bytes);
    }

    void publish_credit()
    {
        transmitter& up = *d_uplink;
        const uint64_t step = up.is_starved() ? 1 : d_settings.queue_bytes / 8;
        if (const auto credit = up.source.message(d_settings.user, up.queue, step))
            message_port_pub(d_credit_port, credit);
    }

    void obey(span<const uint8_t> command)
    {
        const uint64_t restarts = d_uplink->queue.counts().restarts;
        d_uplink->sender.obey(command);
        if (d_uplink->queue.counts().restarts != restarts)
            d_uplink->source.last = false; // a file starts over
    }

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

    void add_channel(int64_t start, const rows<cfloat>& H)
    {
        if (pmt::is_null(message_subscribers(d_channels_port)))
            return;
        d_starts.push_back(start);
        for (int pair = 0; pair < d_layout.n_tx * d_layout.n_rx; pair++)
            d_channels.insert(d_channels.end(), H[pair], H[pair] + d_layout.n_subcarriers());
        if (d_starts.size() < frames_per_channels && d_channels.size() < most_channel_entries)
            return;
        message_port_pub(
            d_channels_port,
            make_dict({{"user", user()},
                       {"starts", pmt::init_s64vector(d_starts.size(), d_starts.data())},
                       {"channels", pmt::init_c32vector(d_channels.size(), d_channels)}}));
        d_starts.clear();
        d_channels.clear();
    }

    void publish_report(const link_report& report)
    {
        if (d_uplink)
            d_uplink->sender.offer(report);
        message_port_pub(d_report_port, report_message(d_settings.user, report, d_time));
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
    std::optional<transmitter> d_uplink;
    snapshot<std::tuple<uplink::sender::counters, arq_sender::counters, uint64_t>> d_uplink_counts;
    message_guard d_guard;
    std::optional<int64_t> d_time; ///< of the next reports, once a clock tag has been seen
    int d_warned_version = 0;
    size_t d_largest_pdu = 0, d_unchecked_bytes = 0;
    bool d_is_waiting = false;
    std::atomic<uint64_t> d_n_waits = 0;
    std::vector<tag_t> d_tags;
    std::vector<int64_t> d_starts;
    std::vector<cfloat> d_channels;
    snapshot<link_receiver::counters> d_counts;
    const pmt::pmt_t d_pdu_port = pmt::mp("pdu"), d_report_port = pmt::mp("report"),
                     d_symbols_port = pmt::mp("symbols"), d_segment_port = pmt::mp("segment"),
                     d_channels_port = pmt::mp("channels"), d_credit_port = pmt::mp("credit"),
                     d_clock_key = pmt::mp("clock"), d_time_key = pmt::mp("rx_time");
};

} // namespace

receiver::sptr receiver::make(const frame_layout& layout, const settings& options)
{
    if (options.user < 0 || options.user >= layout.n_users || options.id == 0 ||
        options.report_interval < 1 || options.symbol_interval < 0 || options.threads < 1 ||
        options.retries < 0 || options.lead < 0)
        throw std::invalid_argument("a receiver needs a user of the waveform, an id other than 0, "
                                    "report_interval and threads of 1 or more and symbol_interval, "
                                    "retries and lead of 0 or more");
    return gnuradio::make_block_sptr<receiver_impl>(layout, options);
}

} // namespace gr::dfrc

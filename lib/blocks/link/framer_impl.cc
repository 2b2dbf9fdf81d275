// SPDX-License-Identifier: GPL-3.0-or-later
#include "credit.h"
#include "framer_messages.h"
#include "kernels/link/link_sender.h"
#include "kernels/link/symbol_sender.h"
#include <gnuradio/dfrc/framer.h>

#include <chrono>
#include <map>
#include <utility>

namespace gr::dfrc
{
namespace
{

constexpr uint64_t patience_after_upstream_ends = 1000; // frames
constexpr int64_t frames_before_feedback = 2; // that go out at a start, and set the clocks going
constexpr std::chrono::seconds stall_warning_after{20};
constexpr int64_t most_lead_frames = 1 << 21; // as in blocks/link/lockstep.py

/// The samples that wait for the radio, and so delay a new design: a few frames, in whole pages.
long short_buffer(const frame_layout& layout)
{
    return (std::max(2 * layout.frame_len(), 40'000) + 8191) / 8192 * 8192;
}

/// The messages of one port that wait for their frame, in lockstep.
struct timeline {
    int64_t horizon = 0; ///< frames before this have all their messages
    std::multimap<int64_t, std::function<void()>> pending;
};

class framer_impl : public framer
{
public:
    framer_impl(const frame_layout& layout, const settings& options)
        : gr::sync_block("framer", sample_ports(0),
                         options.modulate ? sample_ports(layout.n_tx)
                                          : symbol_ports(layout, layout.n_layers())),
          d_layout(layout), d_settings(options),
          d_sender(d_layout, options.session, options.queue_bytes, options.retransmit,
                   options.max_csi_age),
          d_sources(layout.n_users), d_symbol_items(options.modulate ? layout.symbol_len() : 1)
    {
        if (options.modulate)
            d_samples.emplace(d_layout, options.peak_limit);
        set_output_multiple(d_symbol_items);
        reserve_outputs(*this, options.modulate ? short_buffer(layout) : buffer_symbols(layout));
        listen("pdu", [this](const pmt::pmt_t& message) { on_pdu(message); });
        listen("design", [this](const pmt::pmt_t& message) { on_design(message); });
        listen("report", [this](const pmt::pmt_t& message) { on_report(message); });
        listen("command", [this](const pmt::pmt_t& message) { on_command(message); });
        message_port_register_out(d_credit_port);
        message_port_register_out(d_start_port);
        set_msg_handler(pmt::mp("system"), [this](const pmt::pmt_t&) { on_upstream_done(); });
    }

    // After a pause the buffers are empty. What they held is lost, tags included.
    bool start() override
    {
        keep_reservations(*this);
        d_symbol = d_layout.n_symbols;
        d_silent = false;
        d_free_until = frame() + frames_before_feedback;
        d_last_frame_at = std::chrono::steady_clock::now();
        d_gives_credit = !pmt::is_null(message_subscribers(d_credit_port));
        d_commands.horizon = pmt::is_null(message_subscribers(d_start_port)) ? INT64_MAX : 0;
        message_port_pub(d_start_port, make_dict({{"session", pmt::from_long(d_settings.session)},
                                                  {"frame", pmt::from_long(frame())}}));
        d_sender.designs().forget_precoder();
        for (pdu_credit& source : d_sources)
            source.renew();
        publish_credit();
        return true;
    }

    int work(int n_items, gr_vector_const_void_star&, gr_vector_void_star& outputs) override
    {
        int produced = 0;
        while (produced < n_items) {
            if (d_symbol == d_layout.n_symbols) {
                if (d_silent)
                    return produced ? produced : WORK_DONE;
                if (!begin_frame(nitems_written(0) + produced))
                    break;
                d_symbol = 0;
            }
            const int count =
                std::min((n_items - produced) / d_symbol_items, d_layout.n_symbols - d_symbol);
            put_out(count, reinterpret_cast<cfloat* const*>(outputs.data()), outputs.size(),
                    produced);
            produced += count * d_symbol_items;
            d_symbol += count;
        }
        return produced;
    }

    block_stats stats() const override
    {
        const totals now = d_totals.get();
        return {{"frames_sent", now.frames_sent},
                {"frames_until_done", now.frames_until_done},
                {"frames_robust", now.link.frames_robust},
                {"designs_used", now.link.designs_used},
                {"csi_used", now.link.csi_used},
                {"csi_age", now.link.csi_age},
                {"blocks_sent", now.blocks.blocks_sent},
                {"repairs_sent", now.blocks.repairs_sent},
                {"pdus_accepted", now.queues.pdus_accepted},
                {"pdus_dropped", now.queues.pdus_dropped},
                {"pdus_discarded", now.queues.pdus_discarded},
                {"bytes_queued", now.bytes_queued},
                {"bytes_sent", now.queues.bytes_sent},
                {"bytes_acknowledged", now.queues.bytes_acknowledged},
                {"bytes_resent", now.queues.bytes_resent},
                {"restarts", now.queues.restarts},
                {"samples_limited", now.samples_limited},
                {"limited_energy", now.limited_energy},
                {"bad_messages", d_guard.count()}};
    }

private:
    struct uplink_state {
        int64_t delivered = 0;
        bool finished = false;
    };
    struct totals {
        uint64_t frames_sent = 0, frames_until_done = 0;
        schedule::counters link;
        frame_encoder::counters blocks;
        arq_sender::counters queues;
        uint64_t bytes_queued = 0, samples_limited = 0;
        double limited_energy = 0;
    };

    /// Writes the frame's next `count` symbols, `offset` items into the outputs.
    void put_out(int count, cfloat* const* outputs, int n_outputs, size_t offset)
    {
        const size_t vlen = d_samples ? 1 : d_layout.fft_len, n = count * d_symbol_items * vlen;
        const frame_encoder& frame = d_sender.encoder();
        if (d_samples && !d_silent)
            return d_samples->send(frame.symbols(0), d_symbol, count, outputs, offset);
        for (int port = 0; port < n_outputs; port++)
            if (d_silent)
                std::fill_n(outputs[port] + offset * vlen, n, 0);
            else
                std::copy_n(frame.symbols(port) + d_symbol * vlen, n,
                            outputs[port] + offset * vlen);
    }

    int64_t frame() const { return d_sender.frames_sent(); }
    int user_of(const fields& message) const
    {
        return message.optional_integer("user", d_layout.n_users - 1).value_or(0);
    }

    void listen(const char* port, std::function<void(const pmt::pmt_t&)> handle)
    {
        message_port_register_in(pmt::mp(port));
        set_msg_handler(pmt::mp(port), [this, port, handle](const pmt::pmt_t& message) {
            d_guard(*d_logger, port, [&] { handle(message); });
        });
    }

    void on_pdu(const pmt::pmt_t& message)
    {
        if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
            throw std::invalid_argument("expected a PDU of bytes");
        const fields meta(pmt::car(message));
        const int user = user_of(meta);
        d_sources[user].note(meta);
        size_t size = pmt::length(pmt::cdr(message));
        arq_sender& queue = d_sender.queue(user);
        const uint8_t* data = size ? pmt::u8vector_elements(pmt::cdr(message), size) : nullptr;
        if (!queue.offer(data, size) && queue.counts().pdus_dropped == 1)
            d_logger->warn("dropped a PDU of {} bytes with {} queued: a PDU has 1 to {} bytes, and "
                           "queue_bytes is {}. Further drops are only counted.",
                           size, queue.queued_bytes(), max_pdu_bytes, d_settings.queue_bytes);
        update_totals();
    }

    void on_design(const pmt::pmt_t& dict)
    {
        const fields message(dict);
        const auto time = advance(d_designs, message);
        if (message.is_tick())
            return;
        schedule& designs = d_sender.designs();
        if (message.flag("fallback")) {
            d_designs.pending.emplace(time, [&designs, beam = message.c32("precoder")] {
                designs.set_robust_beam(beam);
            });
        } else {
            design_message read = read_design(d_layout, dict);
            designs.check(read.design);
            d_designs.pending.emplace(time, [&designs, read = std::move(read)]() mutable {
                designs.set_design(read.slot, read.n_slots, std::move(read.design));
            });
        }
        apply_due();
    }

    void on_report(const pmt::pmt_t& dict)
    {
        const fields message(dict);
        const auto time = advance(d_reports, message);
        if (message.is_tick() || message.integer("session", UINT16_MAX) != d_settings.session)
            return;
        d_reports.pending.emplace(
            time, [this, user = user_of(message), report = read_report(dict)] {
                const uint64_t restarts = d_sender.queue(user).counts().restarts;
                if (d_sender.acknowledge(user, report))
                    d_progress_frame = frame();
                if (d_sender.queue(user).counts().restarts != restarts)
                    d_sources[user].last = false; // a file starts over
            });
        apply_due();
    }

    void on_command(const pmt::pmt_t& dict)
    {
        const fields message(dict);
        const auto time = advance(d_commands, message);
        const uplink_state now{message.integer("delivered", INT64_MAX), message.flag("finished")};
        d_commands.pending.emplace(
            time, [this, user = user_of(message), bytes = message.u8("command"), now] {
                d_sender.set_command(user, bytes);
                if (std::exchange(d_uplinks[user], now).delivered != now.delivered)
                    d_progress_frame = frame();
            });
        apply_due();
    }

    // GNU Radio would end a source block at once when a block that sends it messages ends. What is
    // queued is delivered first. The one that ended may be the clock, so lockstep ends here too.
    void on_upstream_done()
    {
        d_upstream_done = true;
        d_settings.lockstep = false;
        d_settings.patience = patience_after_upstream_ends;
        d_progress_frame = frame();
    }

    /// Moves a port's clock to the message's time, and returns that. A tick may name any time: it
    /// promises that nothing earlier will follow.
    int64_t advance(timeline& port, const fields& message) const
    {
        const bool is_bounded = d_settings.lockstep && !message.is_tick();
        const int64_t most = is_bounded ? frame() + most_lead_frames : INT64_MAX;
        const int64_t time = message.optional_integer("time", most).value_or(0);
        port.horizon = std::max(port.horizon, time);
        return time;
    }

    void apply_due()
    {
        for (auto [name, port] :
             {std::pair{"design", &d_designs}, {"report", &d_reports}, {"command", &d_commands}})
            for (auto& pending = port->pending; !pending.empty(); pending.erase(pending.begin())) {
                if (d_settings.lockstep && pending.begin()->first > frame())
                    break;
                d_guard(*d_logger, name, pending.begin()->second);
            }
    }

    /// Credit goes out in large steps, unless the queue is running dry.
    void publish_credit()
    {
        for (int user = 0; user < d_layout.n_users; user++) {
            const uint64_t step = is_starved(user) ? 1 : d_settings.queue_bytes / 8;
            if (const auto credit = d_sources[user].message(user, d_sender.queue(user), step))
                message_port_pub(d_credit_port, credit);
        }
    }

    bool is_starved(int user) { return d_sender.queue(user).starved(d_sender.most_frame_bytes()); }

    bool must_wait()
    {
        if (!d_settings.lockstep)
            return false;
        for (int user = 0; user < d_layout.n_users; user++)
            if (d_gives_credit && d_sources[user].more && is_starved(user))
                return true;
        return frame() >=
               std::max(std::min({d_designs.horizon, d_reports.horizon, d_commands.horizon}),
                        d_free_until);
    }

    bool is_done()
    {
        const bool sends = d_settings.stop_when_done || d_upstream_done;
        const bool receives = d_settings.stop_when_received && !d_upstream_done;
        bool delivered = sends || receives;
        for (int user = 0; user < d_layout.n_users; user++) {
            const bool has_last = d_sources[user].last || d_upstream_done;
            delivered &= !sends || (has_last && !d_sender.queue(user).queued_bytes());
            delivered &= !receives || d_uplinks[user].finished;
        }
        if (!delivered) {
            d_done_frame = 0;
            return d_settings.patience &&
                   uint64_t(frame() - d_progress_frame) >= d_settings.patience;
        }
        d_done_frame = d_done_frame ? d_done_frame : frame();
        return d_sender.frames_sent() >= d_settings.min_frames;
    }

    /// Starts a frame at output item `item`, or the silence that flushes the last one through.
    /// Returns false if it has to wait for a message.
    bool begin_frame(uint64_t item)
    {
        d_silent = d_settings.n_frames && d_sender.frames_sent() == d_settings.n_frames;
        if (d_silent)
            return true;
        apply_due();
        publish_credit();
        const auto now = std::chrono::steady_clock::now();
        if (must_wait()) {
            if (frame() && now - d_last_frame_at > stall_warning_after &&
                !std::exchange(d_warned, true))
                d_logger->warn("still waiting in lockstep, which needs the simulated scene and the "
                               "feedback of every user; on any other radio, turn lockstep off");
            return false;
        }
        d_last_frame_at = now;
        d_silent = is_done();
        if (!d_silent) {
            add_item_tag(0, item, d_frame_key, pmt::from_long(frame()));
            add_item_tag(0, item, d_frame_len_key, pmt::from_long(d_layout.frame_len()));
            d_sender.encode();
            for (int user = 0; user < d_layout.n_users; user++)
                d_sources[user].count_frame(d_sender.queue(user),
                                            d_layout.frame_len() / d_layout.sample_rate);
            const auto* precoder = d_sender.designs().new_precoder();
            if (precoder && d_samples)
                d_samples->precoder.set(*precoder);
            else if (precoder)
                add_item_tag(0, item, d_precoder_key,
                             pmt::init_c32vector(precoder->size(), *precoder));
            if (const auto csi_frame = d_sender.designs().new_csi_frame())
                add_item_tag(0, item, d_csi_frame_key, pmt::from_long(*csi_frame));
        }
        update_totals();
        return true;
    }

    void update_totals()
    {
        totals now{d_sender.frames_sent(),      d_done_frame, d_sender.designs().counts(),
                   d_sender.encoder().counts(), {},           0};
        for (int user = 0; user < d_layout.n_users; user++) {
            now.queues += d_sender.queue(user).counts();
            now.bytes_queued += d_sender.queue(user).queued_bytes();
        }
        if (d_samples) {
            now.samples_limited = d_samples->modulator.n_limited();
            now.limited_energy = d_samples->modulator.limited_energy();
        }
        d_totals.set(now);
    }

    const frame_layout d_layout;
    settings d_settings;
    link_sender d_sender;
    std::vector<pdu_credit> d_sources; ///< [user]
    const int d_symbol_items;          ///< on an output
    std::optional<symbol_sender> d_samples;
    timeline d_designs, d_reports, d_commands;
    std::vector<uplink_state> d_uplinks = std::vector<uplink_state>(d_layout.n_users);
    int d_symbol = 0; ///< of the current frame, the next to put out
    int64_t d_progress_frame = 0, d_free_until = 0;
    uint64_t d_done_frame = 0;
    bool d_silent = false, d_upstream_done = false, d_warned = false, d_gives_credit = false;
    std::chrono::steady_clock::time_point d_last_frame_at;
    message_guard d_guard;
    snapshot<totals> d_totals;
    const pmt::pmt_t d_credit_port = pmt::mp("credit"), d_start_port = pmt::mp("start"),
                     d_frame_key = pmt::mp("frame"), d_frame_len_key = pmt::mp("frame_len"),
                     d_precoder_key = pmt::mp("precoder"), d_csi_frame_key = pmt::mp("csi_frame");
};

} // namespace

framer::sptr framer::make(const frame_layout& layout, const settings& options)
{
    return gnuradio::make_block_sptr<framer_impl>(layout, options);
}

} // namespace gr::dfrc

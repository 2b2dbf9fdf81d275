// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/radar/interval_worker.h"
#include "kernels/radar/reducer.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/dfrc/radar_collector.h>
#include <gnuradio/io_signature.h>

#include <atomic>

namespace gr::dfrc
{
namespace
{

constexpr const char* radar_message_ports[] = {"monitor", "tracks", "maps"};

/// The ports of one array, which are read in step.
struct array_ports {
    const radar::side side;
    const int first, count;
    // The scheduler ends a sink without a word once an input is done and empty, too late to
    // publish a last report. So the newest sample is read but left in the buffer.
    int held = 0;
    int read = 0; ///< of the samples in the buffer, during a call of work
};

class radar_collector_impl : public radar_collector
{
public:
    radar_collector_impl(const frame_layout& layout, int n_radar_rx, int cpi_frames,
                         int max_intervals, bool drop_when_busy, analysis analyse)
        : gr::block("radar_monitor",
                    io_signature::make(layout.n_tx + n_radar_rx, layout.n_tx + n_radar_rx,
                                       sizeof(gr_complex)),
                    io_signature::make(0, 0, 0)),
          d_cpi_frames(cpi_frames), d_drop_when_busy(drop_when_busy), d_analyse(std::move(analyse)),
          d_sent{radar::side::sent, 0, layout.n_tx},
          d_echo{radar::side::echo, layout.n_tx, n_radar_rx},
          d_reducer(layout, n_radar_rx, max_intervals * cpi_frames),
          d_worker(d_reducer.shape, d_cpi_frames, [this](radar::interval& full) { report(&full); })
    {
        for (const char* port : radar_message_ports)
            message_port_register_out(pmt::intern(port));
        set_tag_propagation_policy(TPP_DONT);
    }

    int64_t frames_collected() const override { return d_frames; }
    int64_t intervals_dropped() const override { return d_dropped; }
    int64_t realignments() const override { return d_realignments; }

    /// Both unlock() and a second start() empty the buffers, so the streams begin anew.
    bool start() override
    {
        d_reducer.restart();
        d_sent.held = d_echo.held = 0;
        d_renumber = d_frames > 0;
        d_skims.clear();
        report(nullptr);
        return true;
    }

    bool stop() override
    {
        finish();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::fill(required.begin(), required.end(), 0);
        if (can_read(d_sent) || can_read(d_echo) || has_ended())
            return;
        const bool wants_echo =
            d_reducer.leads(radar::side::sent) && d_reducer.has_room(radar::side::echo);
        const array_ports& late = wants_echo ? d_echo : d_sent;
        std::fill_n(required.begin() + late.first, late.count, late.held + 1);
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        // The two sides take turns, so that a frame's cells are still in the cache when reduced.
        for (array_ports* group : {&d_sent, &d_echo})
            group->read = group->held;
        for (bool goes_on = true; goes_on;) {
            const bool echo_lags = d_reducer.leads(radar::side::sent);
            goes_on = read(echo_lags ? d_echo : d_sent, available, inputs) ||
                      read(echo_lags ? d_sent : d_echo, available, inputs);
        }
        for (array_ports* group : {&d_sent, &d_echo})
            if (group->read > group->held) {
                group->held = 1;
                consume_ports(*group, group->read - 1);
            }
        d_realignments = d_reducer.realignments();
        if (!has_ended())
            return 0;
        finish();
        for (array_ports* group : {&d_sent, &d_echo})
            consume_ports(*group, std::exchange(group->held, 0));
        return WORK_DONE;
    }

private:
    bool can_read(const array_ports& group) const
    {
        for (int port = group.first; port < group.first + group.count; ++port) {
            const auto input = detail()->input(port);
            const gr::thread::scoped_lock lock(*input->mutex());
            if (input->items_available() <= group.held)
                return false;
        }
        return d_reducer.has_room(group.side);
    }

    /// Whether a side that is not ahead has a port that will never bring more.
    bool has_ended() const
    {
        for (const auto& [group, other] : {std::pair(&d_sent, &d_echo), {&d_echo, &d_sent}}) {
            if (!d_reducer.leads(other->side))
                continue;
            for (int port = group->first; port < group->first + group->count; ++port) {
                const auto input = detail()->input(port);
                const gr::thread::scoped_lock lock(*input->mutex());
                if (input->done() && input->items_available() <= group->held)
                    return true;
            }
        }
        return false;
    }

    void consume_ports(const array_ports& group, int count)
    {
        for (int port = group.first; port < group.first + group.count; ++port)
            consume(port, count);
    }

    /// Reads up to the end of a frame, and returns whether there was anything to read.
    bool read(array_ports& group, const gr_vector_int& available,
              const gr_vector_const_void_star& inputs)
    {
        const auto counts = available.begin() + group.first;
        const int end = *std::min_element(counts, counts + group.count);
        const auto ports = reinterpret_cast<const gr_complex* const*>(&inputs[group.first]);
        if (group.side == radar::side::sent && end > 0 && std::exchange(d_renumber, false))
            renumber();
        if (group.read >= end || !d_reducer.has_room(group.side))
            return false;
        const int next = group.side == radar::side::echo ? next_gap(group.read, end) : end;
        const bool skim = is_skimmed(d_next_frame + d_reducer.queued(group.side));
        group.read += d_reducer.read(group.side, ports, group.read, next - group.read, skim);
        while (d_reducer.has_frame())
            collect_frame();
        return true;
    }

    /// Frames were lost with the old buffers. The framer's tag says how many.
    void renumber()
    {
        get_tags_in_window(d_tags, d_sent.first, 0, 1, pmt::intern("frame"));
        if (!d_tags.empty() && pmt::is_integer(d_tags[0].value))
            d_next_frame = std::max<int64_t>(d_next_frame, pmt::to_long(d_tags[0].value));
    }

    /// Passes on a gap in the radio's time at `offset`, and returns where the next one is.
    int next_gap(int offset, int end)
    {
        get_tags_in_window(d_tags, d_echo.first, offset, end, d_gap_key);
        for (const tag_t& tag : d_tags) {
            const int place = static_cast<int>(tag.offset - nitems_read(d_echo.first));
            if (place > offset)
                end = std::min(end, place);
            else if (pmt::is_real(tag.value) && std::isfinite(pmt::to_double(tag.value)))
                d_reducer.note_gap(std::max(0.0, pmt::to_double(tag.value)));
        }
        return end;
    }

    bool is_skimmed(int64_t frame)
    {
        const std::lock_guard lock(d_skims_mutex);
        d_skims.erase(d_skims.begin(), d_skims.upper_bound(d_next_frame - d_cpi_frames));
        return d_skims.upper_bound(frame - d_cpi_frames) != d_skims.upper_bound(frame);
    }

    void collect_frame()
    {
        if (!d_open) {
            d_open = d_worker.acquire();
            d_open->clear(d_next_frame, is_skimmed(d_next_frame));
        }
        d_reducer.reduce_frame(*d_open);
        ++d_next_frame;
        ++d_frames;
        if (static_cast<int>(d_open->frames.size()) == d_cpi_frames)
            d_dropped += !d_worker.submit(std::move(d_open), d_drop_when_busy);
    }

    /// Reports on the frames that are left, and gives the memory back.
    void finish()
    {
        d_worker.drain();
        if (const auto rest = std::move(d_open))
            report(rest.get());
        d_worker.reset();
    }

    void report(radar::interval* full)
    {
        std::set<std::string> heard;
        for (const char* port : radar_message_ports)
            if (!pmt::is_null(message_subscribers(pmt::intern(port))))
                heard.insert(port);
        if (full)
            full->select_frames();
        try {
            for (const auto& [port, message] : d_analyse(full, heard))
                message_port_pub(pmt::intern(port), message);
        } catch (const std::exception& error) {
            d_logger->error("the analysis failed: {}", error.what());
        }
        if (const std::lock_guard lock(d_skims_mutex); full && full->skim_later)
            d_skims.insert(*full->skim_later);
    }

    const int d_cpi_frames;
    const bool d_drop_when_busy;
    const analysis d_analyse;
    const pmt::pmt_t d_gap_key = pmt::intern("gap_s");
    array_ports d_sent, d_echo;
    radar::reducer d_reducer;
    radar::interval_worker::pointer d_open; ///< being filled
    std::vector<tag_t> d_tags;
    std::set<int64_t> d_skims; ///< the first frames of the intervals to skim
    std::mutex d_skims_mutex;
    int64_t d_next_frame = 0;
    bool d_renumber = false;
    std::atomic<int64_t> d_frames = 0, d_dropped = 0, d_realignments = 0;
    radar::interval_worker d_worker;
};

} // namespace

radar_collector::sptr radar_collector::make(const frame_layout& layout, int n_radar_rx,
                                            int cpi_frames, int max_intervals, bool drop_when_busy,
                                            analysis analyse)
{
    if (n_radar_rx < 1 || cpi_frames < 1 || max_intervals < 2)
        throw std::invalid_argument(
            "n_radar_rx and cpi_frames must be at least 1, and max_intervals at least 2");
    return gnuradio::make_block_sptr<radar_collector_impl>(
        layout, n_radar_rx, cpi_frames, max_intervals, drop_when_busy, std::move(analyse));
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/radar/cell_reader.h"
#include "kernels/radar/interval_worker.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/dfrc/radar_collector.h>
#include <gnuradio/io_signature.h>

#include <atomic>
#include <deque>
#include <utility>

namespace gr::dfrc
{
namespace
{

constexpr const char* message_ports[] = {"monitor", "tracks", "maps"};

/// The ports of one array, which are read in step.
struct port_group {
    port_group(const frame_layout& layout, int first_port, int n_ports, bool is_echo)
        : first(first_port), count(n_ports), reader(layout, n_ports, is_echo),
          grid(is_echo ? &radar::interval::echo : &radar::interval::sent)
    {
    }

    const int first, count;
    radar::cell_reader reader;
    radar::cell_grid radar::interval::*const grid;
    int64_t position = 0;
    // The scheduler ends a sink without a word once an input is done and empty, too late to
    // publish a last report. So the newest sample is read but left in the buffer.
    int held = 0;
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
          d_frame_len(layout.frame_len()), d_cpi_frames(cpi_frames),
          d_interval_len(d_frame_len * cpi_frames), d_max_intervals(max_intervals),
          d_drop_when_busy(drop_when_busy), d_analyse(std::move(analyse)),
          d_sent(layout, 0, layout.n_tx, false), d_echo(layout, layout.n_tx, n_radar_rx, true),
          d_worker(
              max_intervals,
              [=] { return std::make_unique<radar::interval>(layout, n_radar_rx, cpi_frames); },
              [this](radar::interval& cells) { report(&cells); })
    {
        for (const char* port : message_ports)
            message_port_register_out(pmt::intern(port));
        set_tag_propagation_policy(TPP_DONT);
    }

    int64_t frames_collected() const override { return d_frames; }
    int64_t intervals_dropped() const override { return d_dropped; }

    bool start() override
    {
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
        const port_group& late = lagging();
        std::fill_n(required.begin() + late.first, late.count, late.held + 1);
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star&) override
    {
        read(d_sent, available, inputs);
        read(d_echo, available, inputs);
        if (!has_ended())
            return 0;
        finish();
        for (port_group* group : {&d_sent, &d_echo})
            consume_ports(*group, std::exchange(group->held, 0));
        return WORK_DONE;
    }

private:
    const port_group& lagging() const
    {
        return d_sent.position < d_echo.position ? d_sent : d_echo;
    }

    /// Samples that a group may take before it would need more intervals than there are.
    int64_t room(const port_group& group) const
    {
        return (d_first_open + d_max_intervals) * d_interval_len - group.position;
    }

    bool can_read(const port_group& group) const
    {
        for (int port = group.first; port < group.first + group.count; ++port) {
            const auto input = detail()->input(port);
            const gr::thread::scoped_lock lock(*input->mutex());
            if (input->items_available() <= group.held)
                return false;
        }
        return room(group) > 0;
    }

    /// Whether the group that lags has a port that will never bring more.
    bool has_ended() const
    {
        for (const port_group* group : {&d_sent, &d_echo}) {
            if (group->position > lagging().position)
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

    void consume_ports(const port_group& group, int count)
    {
        for (int port = group.first; port < group.first + group.count; ++port)
            consume(port, count);
    }

    void read(port_group& group, const gr_vector_int& available,
              const gr_vector_const_void_star& inputs)
    {
        const auto counts = available.begin() + group.first;
        const int end = *std::min_element(counts, counts + group.count);
        const auto ports = reinterpret_cast<const gr_complex* const*>(&inputs[group.first]);
        int offset = group.held;
        while (offset < end && room(group) > 0) {
            const size_t slot = group.position / d_interval_len - d_first_open;
            while (slot >= d_open.size())
                d_open.push_back(d_worker.acquire());
            const int64_t within = group.position % d_interval_len;
            const int n =
                static_cast<int>(std::min<int64_t>(end - offset, d_interval_len - within));
            group.reader.read(ports, offset, n, within, *d_open[slot].*group.grid);
            group.position += n;
            offset += n;
            d_frames = lagging().position / d_frame_len;
            if (d_frames == (d_first_open + 1) * d_cpi_frames)
                submit_oldest();
        }
        if (offset > group.held) {
            group.held = 1;
            consume_ports(group, offset - 1);
        }
    }

    radar::interval& oldest()
    {
        radar::interval& cells = *d_open.front();
        cells.first_frame = d_first_open * d_cpi_frames;
        cells.n_frames = static_cast<int>(d_frames - cells.first_frame);
        d_frames_reported = d_frames;
        return cells;
    }

    void submit_oldest()
    {
        oldest();
        d_dropped += !d_worker.submit(std::move(d_open.front()), d_drop_when_busy);
        d_open.pop_front();
        ++d_first_open;
    }

    /// Gives the memory back too. A flowgraph that was only locked carries on in the same
    /// interval, in which what came before is then blank, as if lost.
    void finish()
    {
        d_worker.drain();
        if (d_frames > d_frames_reported)
            report(&oldest());
        d_open.clear();
        d_worker.reset();
    }

    void report(radar::interval* cells)
    {
        std::set<std::string> heard;
        for (const char* port : message_ports)
            if (!pmt::is_null(message_subscribers(pmt::intern(port))))
                heard.insert(port);
        try {
            for (const auto& [port, message] : d_analyse(cells, heard))
                message_port_pub(pmt::intern(port), message);
        } catch (const std::exception& error) {
            d_logger->error("the analysis failed: {}", error.what());
        }
    }

    const int64_t d_frame_len, d_cpi_frames, d_interval_len, d_max_intervals;
    const bool d_drop_when_busy;
    const analysis d_analyse;
    port_group d_sent, d_echo;
    std::deque<radar::interval_worker::pointer> d_open; ///< being filled, oldest first
    int64_t d_first_open = 0, d_frames_reported = 0;
    std::atomic<int64_t> d_frames = 0, d_dropped = 0;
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

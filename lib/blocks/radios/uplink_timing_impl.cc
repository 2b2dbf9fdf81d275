// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "device_events.h"
#include <gnuradio/dfrc/burst_timing.h>
#include <gnuradio/dfrc/uplink_timing.h>

namespace gr::dfrc
{
namespace
{

class uplink_timing_impl : public uplink_timing
{
public:
    uplink_timing_impl(int n_channels, int frame_len, double sample_rate, int64_t lead)
        : gr::block("uplink_timing", sample_ports(1), sample_ports(n_channels)),
          d_frame_len(frame_len), d_rate(sample_rate), d_lead(lead)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_noutput_items(frame_len); // for the zeros that end a burst
        // What the device does not hold of the lead waits here, so that reception goes on.
        reserve_outputs(*this, (lead + 4 * frame_len + 8191) / 8192 * 8192);
        message_port_register_in(pmt::mp("async_msgs"));
        set_msg_handler(pmt::mp("async_msgs"), [this](const pmt::pmt_t& message) {
            d_guard(*d_logger, "async_msgs", [&] { note({message, d_rate}); });
        });
    }

    bool start() override
    {
        keep_reservations(*this);
        d_next.reset();
        d_is_open = d_must_end = false; // the sink has ended its burst
        return true;
    }

    void forecast(int, gr_vector_int& required) override { required[0] = 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const int count = read_time(std::min(room, available[0]));
        if (d_is_open && d_must_end)
            return end_burst(out);
        if (!d_next || (!d_is_open && *d_next < d_resume)) {
            take(d_next ? std::min<int64_t>(count, d_resume - *d_next) : count);
            return 0;
        }
        if (!std::exchange(d_is_open, true)) {
            d_began = *d_next;
            d_must_end = false;
            d_n_bursts++;
            add_item_tag(0, nitems_written(0), pmt::mp("tx_time"), time_tag(*d_next, d_rate));
            add_item_tag(0, nitems_written(0), d_length_key, pmt::from_long(endless_burst));
        }
        std::copy_n(static_cast<const gr_complex*>(in[0]), count, static_cast<gr_complex*>(out[0]));
        for (size_t port = 1; port < out.size(); port++)
            std::fill_n(static_cast<float*>(out[port]), 2 * count, 0.f);
        take(count);
        d_sent_until = *d_next;
        return count;
    }

    block_stats stats() const override
    {
        return {{"underflows", d_n_underflows.load()},
                {"late_bursts", d_n_late.load()},
                {"sequence_errors", d_n_sequence_errors.load()},
                {"restarts", std::max<uint64_t>(d_n_bursts, 1) - 1}};
    }

private:
    /// Takes in a time tag on the first sample, and returns how many samples precede the next.
    int read_time(int count)
    {
        get_tags_in_window(d_tags, 0, 0, count, d_time_key);
        for (const tag_t& tag : d_tags) {
            if (tag.offset > nitems_read(0)) {
                count = std::min<int>(count, tag.offset - nitems_read(0));
                continue;
            }
            d_guard(*d_logger, "rx_time", [&] {
                const int64_t time =
                    d_lead + to_samples(pmt::to_uint64(pmt::tuple_ref(tag.value, 0)),
                                        pmt::to_double(pmt::tuple_ref(tag.value, 1)), d_rate)
                                 .sample;
                if (d_next && std::abs(time - *d_next) <= 1) // the same but for rounding
                    return;
                if (time < d_next.value_or(d_sent_until)) // it was set back: no plan holds
                    d_resume = d_sent_until = d_began = time;
                d_next = time;
                d_must_end = true;
            });
        }
        return count;
    }

    void take(int count)
    {
        consume_each(count);
        if (d_next)
            *d_next += count;
    }

    /// A device takes a new time only after the end of a burst, and a while of standing still.
    int end_burst(gr_vector_void_star& out)
    {
        for (void* port : out)
            std::fill_n(static_cast<float*>(port), 2 * d_frame_len, 0.f);
        add_item_tag(0, nitems_written(0), d_length_key, pmt::from_long(d_frame_len));
        d_resume = std::max(d_resume, d_sent_until + 2 * d_frame_len);
        d_is_open = false;
        return d_frame_len;
    }

    void note(const device_event& event)
    {
        d_n_underflows += event.underflows;
        d_n_late += event.late_bursts;
        d_n_sequence_errors += event.sequence_errors;
        const int64_t time = event.time.value_or(d_sent_until - d_lead);
        if (!(event.underflows + event.late_bursts + event.sequence_errors) || time < d_began)
            return;                                   // what happened before this burst is no news
        d_resume = std::max(d_resume, time + d_lead); // by then the host has caught up
        d_must_end = true;
    }

    const int d_frame_len;
    const double d_rate;
    const int64_t d_lead;
    /// Device times: for the next input sample, of this burst's start and of its end so far, and
    /// the earliest for another.
    std::optional<int64_t> d_next;
    int64_t d_began = 0, d_sent_until = 0, d_resume = 0;
    bool d_is_open = false, d_must_end = false;
    std::vector<tag_t> d_tags;
    message_guard d_guard;
    std::atomic<uint64_t> d_n_bursts = 0, d_n_underflows = 0, d_n_late = 0, d_n_sequence_errors = 0;
    const pmt::pmt_t d_time_key = pmt::mp("rx_time"),
                     d_length_key = pmt::mp(burst_timing::length_tag);
};

} // namespace

uplink_timing::sptr uplink_timing::make(int n_channels, int frame_len, double sample_rate,
                                        int64_t lead)
{
    if (n_channels < 1 || frame_len < 1 || !(sample_rate > 0) || lead < 0 || lead > 1 << 27)
        throw std::invalid_argument("n_channels, frame_len and sample_rate must be above 0, and "
                                    "the lead from 0 to 2^27 samples");
    return gnuradio::make_block_sptr<uplink_timing_impl>(n_channels, frame_len, sample_rate, lead);
}

} // namespace gr::dfrc

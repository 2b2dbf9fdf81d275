// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "burst_state.h"
#include <gnuradio/block_detail.h>

#include <optional>

namespace gr::dfrc
{
namespace
{

class echo_aligner : public gr::block
{
public:
    explicit echo_aligner(std::shared_ptr<burst_state> state)
        : gr::block("echo_aligner", sample_ports(state->n_rx), sample_ports(state->n_rx)),
          d_state(std::move(state)), d_echo(d_state->n_rx, d_state->frame_len)
    {
        set_output_multiple(d_state->frame_len);
        reserve_outputs(*this, 8L * d_state->frame_len);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_probe_port);
    }

    bool start() override
    {
        keep_reservations(*this);
        d_state->resume();
        d_time.reset();
        d_frame.reset();
        return true;
    }

    void forecast(int, gr_vector_int& required) override { required.assign(required.size(), 1); }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        auto& state = *d_state;
        int64_t count = read_time(*std::min_element(available.begin(), available.end()));
        if (!d_time) {
            consume_each(count);
            return 0;
        }

        std::unique_lock lock(state.mutex);
        state.clock.heard(d_time->sample + count);
        state.heard.notify_all();
        if (!d_frame && !state.in_flight.empty()) {
            d_frame = std::move(state.in_flight.front());
            state.in_flight.pop_front();
            d_gathered = 0;
        }
        if (!d_frame && state.closed)
            return WORK_DONE;
        lock.unlock();

        const int64_t early = d_frame ? d_frame->echo_time + d_gathered - d_time->sample : count;
        if (early > 0) {
            advance(std::min(early, count));
            return 0;
        }
        if (early == 0) {
            count = std::min<int64_t>(count, state.frame_len - d_gathered);
            for (size_t rx = 0; rx < in.size(); ++rx)
                std::copy_n(static_cast<const cfloat*>(in[rx]), count, d_echo[rx] + d_gathered);
            advance(count);
            if ((d_gathered += count) < state.frame_len)
                return 0;
        }
        return finish_frame(early == 0, reinterpret_cast<cfloat* const*>(out.data()));
    }

    bool stop() override
    {
        const std::lock_guard lock(d_state->mutex);
        d_state->stopped = true;
        d_state->finished = detail() && detail()->done();
        return true;
    }

private:
    /// Takes in a time tag on the first sample, and returns how many samples precede the next.
    int read_time(int count)
    {
        get_tags_in_window(d_tags, 0, 0, count, d_time_key);
        for (const auto& tag : d_tags) {
            if (tag.offset > nitems_read(0)) {
                count = std::min<int>(count, tag.offset - nitems_read(0));
            } else if (pmt::is_tuple(tag.value) && pmt::length(tag.value) == 2) {
                const auto time =
                    to_samples(pmt::to_uint64(pmt::tuple_ref(tag.value, 0)),
                               pmt::to_double(pmt::tuple_ref(tag.value, 1)), d_state->sample_rate);
                if (d_time && time.sample > d_time->sample) {
                    const std::lock_guard lock(d_state->mutex);
                    ++d_state->overflows;
                    d_state->lost_samples += time.sample - d_time->sample;
                }
                d_time = time;
            }
        }
        return count;
    }

    void advance(int count)
    {
        consume_each(count);
        d_time->sample += count;
    }

    /// Puts a frame's echo out, as zeros unless it is `whole`. Returns how many samples that made.
    int finish_frame(bool whole, cfloat* const* out)
    {
        auto& state = *d_state;
        frame_in_flight frame = *std::exchange(d_frame, std::nullopt);
        const auto& treatment = *frame.treatment;
        if (whole && !frame.probe.empty())
            publish_probe(frame);
        if (!treatment.test_frame.empty())
            return 0;

        std::vector<const cfloat*> echo;
        for (int rx = 0; rx < state.n_rx; ++rx) {
            echo.push_back(d_echo[rx]);
            if (!whole || treatment.muted)
                std::fill_n(out[rx], state.frame_len, 0);
            else if (!treatment.rx_equaliser)
                std::copy_n(d_echo[rx], state.frame_len, out[rx]);
        }
        if (whole && !treatment.muted && treatment.rx_equaliser) {
            treatment.rx_equaliser->set_offset(d_time->offset);
            treatment.rx_equaliser->apply(echo.data(), state.frame_len, out);
        }
        if (frame.gap > 0)
            add_item_tag(0, nitems_written(0), d_gap_key,
                         pmt::from_double(frame.gap / state.sample_rate));
        const std::lock_guard lock(state.mutex);
        ++state.received;
        return state.frame_len;
    }

    void publish_probe(frame_in_flight& frame)
    {
        auto& state = *d_state;
        const std::lock_guard lock(state.mutex);
        if (state.probes_wanted == 0 || frame.treatment != state.treatment)
            return;
        --state.probes_wanted;
        auto& probe = frame.probe;
        std::copy_n(d_echo[0], size_t(state.n_rx) * state.frame_len,
                    &probe[size_t(state.n_tx) * state.frame_len]);
        const auto meta = make_dict({{"time", pmt::from_long(frame.echo_time)},
                                     {"offset", pmt::from_double(d_time->offset)}});
        message_port_pub(d_probe_port, pmt::cons(meta, pmt::init_c32vector(probe.size(), probe)));
    }

    const std::shared_ptr<burst_state> d_state;
    const pmt::pmt_t d_time_key = pmt::mp("rx_time"), d_gap_key = pmt::mp("gap_s"),
                     d_probe_port = pmt::mp("probe");
    std::vector<tag_t> d_tags;
    std::optional<sample_time> d_time;      ///< of the next input sample
    std::optional<frame_in_flight> d_frame; ///< whose echo is being gathered
    rows<cfloat> d_echo;
    int d_gathered = 0;
};

} // namespace

gr::block_sptr make_echo_aligner(std::shared_ptr<burst_state> state)
{
    return gnuradio::make_block_sptr<echo_aligner>(std::move(state));
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "burst_state.h"
#include "device_events.h"
#include "kernels/radios/chain_trims.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/dfrc/burst_timing.h>

#include <chrono>
#include <optional>

namespace gr::dfrc
{
namespace
{

using namespace std::chrono_literals;

class burst_tagger : public gr::block
{
public:
    explicit burst_tagger(std::shared_ptr<burst_state> state)
        : gr::block("burst_tagger", sample_ports(state->n_tx), sample_ports(state->n_tx)),
          d_state(std::move(state)), d_trims(d_state->n_tx)
    {
        set_output_multiple(d_state->burst_len); // a burst whose tail is held back would underflow
        set_relative_rate(d_state->burst_len, d_state->frame_len);
        reserve_outputs(*this, 8L * d_state->burst_len);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(pmt::mp("async_msgs"));
        set_msg_handler(pmt::mp("async_msgs"),
                        [this](const pmt::pmt_t& event) { count({event, d_state->sample_rate}); });
    }

    bool start() override
    {
        keep_reservations(*this);
        d_state->resume();
        d_open = false; // the sink has ended its burst
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        const std::lock_guard lock(d_state->mutex);
        const bool testing = !d_state->treatment->test_frame.empty();
        required.assign(required.size(), testing ? 0 : d_state->frame_len);
        d_state->awaits_frames = true;
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& out) override
    {
        auto& state = *d_state;
        state.awaits_frames = false;
        std::unique_lock lock(state.mutex);
        const auto may_send = [&] {
            return state.clock.running() && state.in_flight.size() < state.max_in_flight;
        };
        if (!state.heard.wait_for(lock, 50ms, may_send))
            return 0;
        if (d_open && state.clock.must_move())
            return end_burst(out);
        const auto treatment = state.treatment;
        const bool testing = !treatment->test_frame.empty();
        if (!testing && *std::min_element(available.begin(), available.end()) < state.frame_len)
            return 0;

        std::vector<const cfloat*> in;
        for (size_t tx = 0; tx < inputs.size(); ++tx)
            in.push_back(testing ? &treatment->test_frame[tx * state.frame_len]
                                 : static_cast<const cfloat*>(inputs[tx]));
        d_trims.approach(state.tx_trims);
        lock.unlock();
        auto head = correct(*treatment, in, reinterpret_cast<cfloat* const*>(out.data()));

        lock.lock();
        if (d_open && state.clock.must_move()) // it has fallen behind just now
            return end_burst(out);
        const int64_t start = schedule(treatment, in, std::move(head));
        lock.unlock();
        if (!d_open)
            begin_burst(start);
        consume_each(testing ? 0 : state.frame_len);
        return state.burst_len;
    }

    bool stop() override
    {
        const std::lock_guard lock(d_state->mutex);
        d_state->stopped = true;
        d_state->closed = detail() && detail()->done();
        return true;
    }

private:
    /// Makes the device's samples of a frame, and returns their head if they are equalised.
    std::vector<cfloat> correct(const burst_treatment& treatment,
                                const std::vector<const cfloat*>& in, cfloat* const* out)
    {
        const auto& state = *d_state;
        std::vector<cfloat> head;
        if (!treatment.tx_equaliser) {
            for (int tx = 0; tx < state.n_tx; ++tx)
                simd::scale(in[tx], treatment.tx_weights[tx], state.burst_len, out[tx]);
            return head;
        }
        treatment.tx_equaliser->apply(in.data(), state.burst_len, out);
        for (int tx = 0; tx < state.n_tx; ++tx) {
            d_trims.apply(tx, out[tx], state.burst_len);
            head.insert(head.end(), out[tx], out[tx] + state.head_len);
        }
        return head;
    }

    /// Gives a frame its time, and tells the aligner to expect it.
    int64_t schedule(const std::shared_ptr<const burst_treatment>& treatment,
                     const std::vector<const cfloat*>& in, std::vector<cfloat> head)
    {
        auto& state = *d_state;
        const int64_t start = state.clock.next();
        auto& frame =
            state.in_flight.emplace_back(frame_in_flight{start + treatment->delay,
                                                         start - d_input_end.value_or(start),
                                                         treatment,
                                                         {},
                                                         std::move(head)});
        ++state.frames_timed;
        if (treatment->test_frame.empty()) {
            d_input_end = start + state.frame_len;
            if (state.sent++ == 0)
                state.first_sample = start;
        }
        if (state.probes_wanted > 0) {
            frame.probe.resize(size_t(state.n_tx + state.n_rx) * state.frame_len);
            for (size_t tx = 0; tx < in.size(); ++tx)
                std::copy_n(in[tx], state.burst_len, &frame.probe[tx * state.frame_len]);
        }
        return start;
    }

    void begin_burst(int64_t start)
    {
        tag(d_time_key, time_tag(start, d_state->sample_rate));
        d_open = d_state->continuous();
        tag(d_length_key, pmt::from_long(d_open ? endless_burst : d_state->burst_len));
    }

    /// A device takes a new time only after the end of a burst, and under a length tag the one way
    /// to an early end is a new, short length. The zeros flush the device's filters.
    int end_burst(gr_vector_void_star& out)
    {
        for (void* port : out)
            std::fill_n(static_cast<cfloat*>(port), d_state->burst_len, 0);
        tag(d_length_key, pmt::from_long(d_state->burst_len));
        d_open = false;
        d_state->time_wanted = true; // the cause may be a jump of the time, which has no tag
        return d_state->burst_len;
    }

    void tag(const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        add_item_tag(0, nitems_written(0), key, value);
    }

    void count(const device_event& event)
    {
        auto& state = *d_state;
        const std::lock_guard lock(state.mutex);
        state.underflows += event.underflows;
        state.sequence_errors += event.sequence_errors;
        state.late_bursts += event.late_bursts;
        if (event.late_bursts || (state.continuous() && event.underflows + event.sequence_errors))
            state.clock.failed(event.time.value_or(state.clock.now()));
    }

    const std::shared_ptr<burst_state> d_state;
    chain_trims d_trims;
    const pmt::pmt_t d_time_key = pmt::mp("tx_time");
    const pmt::pmt_t d_length_key = pmt::mp(burst_timing::length_tag);
    std::optional<int64_t> d_input_end; ///< device time after the last frame of the input
    bool d_open = false;                ///< whether an endless burst is under way
};

} // namespace

gr::block_sptr make_burst_tagger(std::shared_ptr<burst_state> state)
{
    return gnuradio::make_block_sptr<burst_tagger>(std::move(state));
}

} // namespace gr::dfrc

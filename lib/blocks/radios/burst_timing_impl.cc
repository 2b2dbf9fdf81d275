// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "kernels/radios/burst_clock.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/dfrc/burst_timing.h>
#include <gnuradio/io_signature.h>

#include <chrono>
#include <condition_variable>
#include <deque>
#include <mutex>
#include <optional>

namespace gr::dfrc
{
namespace
{

using namespace std::chrono_literals;

struct burst {
    int64_t echo_time;
    bool muted;
    std::vector<gr_complex> probe; // what was sent and then its echo; empty unless asked for
};

struct timing_state {
    timing_state(int frame_len, int n_tx, int n_rx, double sample_rate, int64_t lead)
        : frame_len(frame_len), n_tx(n_tx), n_rx(n_rx), sample_rate(sample_rate),
          max_in_flight(std::max<int64_t>(lead / frame_len, 16)), clock(frame_len, lead),
          tx_weights(n_tx, 1)
    {
    }

    const int frame_len, n_tx, n_rx;
    const double sample_rate;
    const size_t max_in_flight; // a device can buffer far more, which would only age the CSI
    std::mutex mutex;
    std::condition_variable heard;
    burst_clock clock;
    std::deque<burst> in_flight;
    std::vector<gr_complex> tx_weights;
    int delay = 0, probes_wanted = 0;
    bool muted = false, closed = false, finished = false;
    uint64_t sent = 0, received = 0, overflows = 0, lost_samples = 0;
    uint64_t underflows = 0, late_bursts = 0, sequence_errors = 0;
};

class burst_tagger : public gr::block
{
public:
    burst_tagger(std::shared_ptr<timing_state> state, int burst_len)
        : gr::block("burst_tagger", sample_ports(state->n_tx), sample_ports(state->n_tx)),
          d_state(std::move(state)), d_burst_len(burst_len)
    {
        set_output_multiple(burst_len); // a burst whose tail is held back would underflow
        set_relative_rate(burst_len, d_state->frame_len);
        reserve_outputs(*this, 8L * burst_len);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(pmt::mp("async_msgs"));
        set_msg_handler(pmt::mp("async_msgs"), [this](const pmt::pmt_t& event) { count(event); });
    }

    void forecast(int, gr_vector_int& required) override
    {
        required.assign(required.size(), d_state->frame_len);
    }

    int general_work(int, gr_vector_int&, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        auto& state = *d_state;
        std::unique_lock lock(state.mutex);
        const auto may_send = [&] {
            return state.clock.running() && state.in_flight.size() < state.max_in_flight;
        };
        if (!state.heard.wait_for(lock, 50ms, may_send))
            return 0;
        const int64_t start = state.clock.next();
        auto& next = state.in_flight.emplace_back(burst{start + state.delay, state.muted, {}});
        if (state.probes_wanted > 0) {
            next.probe.resize(size_t(state.n_tx + state.n_rx) * state.frame_len);
            for (size_t tx = 0; tx < in.size(); ++tx)
                std::copy_n(static_cast<const gr_complex*>(in[tx]), d_burst_len,
                            &next.probe[tx * state.frame_len]);
        }
        const auto [seconds, fraction] = to_seconds(start, state.sample_rate);
        const auto weights = state.tx_weights;
        ++state.sent;
        lock.unlock();

        for (size_t tx = 0; tx < in.size(); ++tx)
            scale(static_cast<const gr_complex*>(in[tx]), weights[tx],
                  static_cast<gr_complex*>(out[tx]));
        const auto time = pmt::make_tuple(pmt::from_uint64(seconds), pmt::from_double(fraction));
        add_item_tag(0, nitems_written(0), d_time_key, time);
        add_item_tag(0, nitems_written(0), d_length_key, pmt::from_long(d_burst_len));
        consume_each(state.frame_len);
        return d_burst_len;
    }

    bool stop() override
    {
        std::lock_guard lock(d_state->mutex);
        d_state->closed = detail() && detail()->done();
        return true;
    }

private:
    // VOLK's kernel for this has a different signature in the releases we support.
    void scale(const gr_complex* in, gr_complex weight, gr_complex* out) const
    {
        std::transform(in, in + d_burst_len, out, [=](gr_complex x) { return weight * x; });
    }

    void count(const pmt::pmt_t& event)
    {
        if (!pmt::is_pair(event) || !pmt::is_dict(pmt::cdr(event)))
            return;
        std::lock_guard lock(d_state->mutex);
        auto codes = pmt::dict_ref(pmt::cdr(event), pmt::mp("event_code"), pmt::PMT_NIL);
        for (; pmt::is_pair(codes) && pmt::is_symbol(pmt::car(codes)); codes = pmt::cdr(codes)) {
            const std::string code = pmt::symbol_to_string(pmt::car(codes));
            d_state->underflows += code.rfind("underflow", 0) == 0;
            d_state->sequence_errors += code.rfind("seq_error", 0) == 0;
            if (code == "time_error") {
                ++d_state->late_bursts;
                d_state->clock.was_late();
            }
        }
    }

    const std::shared_ptr<timing_state> d_state;
    const int d_burst_len;
    const pmt::pmt_t d_time_key = pmt::mp("tx_time");
    const pmt::pmt_t d_length_key = pmt::mp(burst_timing::length_tag);
};

class echo_aligner : public gr::block
{
public:
    explicit echo_aligner(std::shared_ptr<timing_state> state)
        : gr::block("echo_aligner", sample_ports(state->n_rx), sample_ports(state->n_rx)),
          d_state(std::move(state))
    {
        reserve_outputs(*this, 8L * d_state->frame_len);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_probe_port);
    }

    void forecast(int, gr_vector_int& required) override { required.assign(required.size(), 1); }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        auto& state = *d_state;
        int64_t count = read_time(*std::min_element(available.begin(), available.end()));
        if (!d_time) {
            consume_each(count);
            return 0;
        }

        std::unique_lock lock(state.mutex);
        state.clock.heard(*d_time + count);
        state.heard.notify_all();
        if (!d_burst && !state.in_flight.empty()) {
            d_burst = std::move(state.in_flight.front());
            state.in_flight.pop_front();
        }
        if (!d_burst && state.closed)
            return WORK_DONE;
        lock.unlock();

        const int64_t early = d_burst ? d_burst->echo_time + d_done - *d_time : count;
        if (early > 0) {
            advance(std::min(early, count));
            return 0;
        }
        const bool lost = early < 0;
        count = std::min<int64_t>({lost ? -early : count, room, state.frame_len - d_done});
        if (lost)
            d_burst->probe.clear();
        for (size_t rx = 0; rx < in.size(); ++rx) {
            const auto* heard = static_cast<const gr_complex*>(in[rx]);
            auto* echo = static_cast<gr_complex*>(out[rx]);
            if (lost || d_burst->muted)
                std::fill_n(echo, count, 0);
            else
                std::copy_n(heard, count, echo);
            if (!d_burst->probe.empty())
                std::copy_n(heard, count,
                            &d_burst->probe[(state.n_tx + rx) * state.frame_len + d_done]);
        }
        advance(lost ? 0 : count);
        if ((d_done += count) == state.frame_len)
            finish_frame();
        return count;
    }

    bool stop() override
    {
        std::lock_guard lock(d_state->mutex);
        d_state->finished = detail() && detail()->done();
        return true;
    }

private:
    //! Takes in a time tag on the first sample, and returns how many samples precede the next.
    int read_time(int count)
    {
        get_tags_in_window(d_tags, 0, 0, count, d_time_key);
        for (const auto& tag : d_tags) {
            if (tag.offset > nitems_read(0)) {
                count = std::min<int>(count, tag.offset - nitems_read(0));
            } else if (pmt::is_tuple(tag.value) && pmt::length(tag.value) == 2) {
                const int64_t time =
                    to_samples(pmt::to_uint64(pmt::tuple_ref(tag.value, 0)),
                               pmt::to_double(pmt::tuple_ref(tag.value, 1)), d_state->sample_rate);
                if (d_time && time > *d_time) {
                    std::lock_guard lock(d_state->mutex);
                    ++d_state->overflows;
                    d_state->lost_samples += time - *d_time;
                }
                d_time = time;
            }
        }
        return count;
    }

    void advance(int count)
    {
        consume_each(count);
        *d_time += count;
    }

    void finish_frame()
    {
        std::lock_guard lock(d_state->mutex);
        ++d_state->received;
        if (const auto& probe = d_burst->probe; !probe.empty() && d_state->probes_wanted > 0) {
            --d_state->probes_wanted;
            message_port_pub(d_probe_port,
                             pmt::cons(pmt::PMT_NIL, pmt::init_c32vector(probe.size(), probe)));
        }
        d_burst.reset();
        d_done = 0;
    }

    const std::shared_ptr<timing_state> d_state;
    const pmt::pmt_t d_time_key = pmt::mp("rx_time"), d_probe_port = pmt::mp("probe");
    std::vector<tag_t> d_tags;
    std::optional<int64_t> d_time; // of the next input sample
    std::optional<burst> d_burst;  // whose echo is being put out
    int d_done = 0;
};

class burst_timing_impl : public burst_timing
{
public:
    burst_timing_impl(std::shared_ptr<timing_state> state, int burst_len)
        : d_state(std::move(state)),
          d_tagger(gnuradio::make_block_sptr<burst_tagger>(d_state, burst_len)),
          d_aligner(gnuradio::make_block_sptr<echo_aligner>(d_state))
    {
    }

    gr::block_sptr tagger() const override { return d_tagger; }
    gr::block_sptr aligner() const override { return d_aligner; }

    void set_correction(const std::vector<gr_complex>& tx_weights, int delay) override
    {
        if (tx_weights.size() != size_t(d_state->n_tx))
            throw std::invalid_argument("tx_weights must have one entry for each transmit channel");
        std::lock_guard lock(d_state->mutex);
        d_state->tx_weights = tx_weights;
        d_state->delay = delay;
        d_state->muted = false;
    }

    void request_probes(int count) override
    {
        std::lock_guard lock(d_state->mutex);
        d_state->probes_wanted = count;
        d_state->muted = true;
    }

    std::map<std::string, uint64_t> stats() const override
    {
        std::lock_guard lock(d_state->mutex);
        const auto& state = *d_state;
        return {{"sent", state.sent},
                {"received", state.received},
                {"overflows", state.overflows},
                {"lost_samples", state.lost_samples},
                {"underflows", state.underflows},
                {"late_bursts", state.late_bursts},
                {"sequence_errors", state.sequence_errors},
                {"restarts", state.clock.restarts()},
                {"finished", state.finished}};
    }

private:
    const std::shared_ptr<timing_state> d_state;
    const gr::block_sptr d_tagger, d_aligner;
};

} // namespace

burst_timing::sptr burst_timing::make(int frame_len, int burst_len, int n_tx, int n_rx,
                                      double sample_rate, int64_t lead)
{
    if (burst_len < 1 || burst_len > frame_len || n_tx < 1 || n_rx < 1 || !(sample_rate >= 1) ||
        lead < 0)
        throw std::invalid_argument("burst_len must be from 1 to frame_len; n_tx, n_rx and "
                                    "sample_rate at least 1; and lead not negative");
    return std::make_shared<burst_timing_impl>(
        std::make_shared<timing_state>(frame_len, n_tx, n_rx, sample_rate, lead), burst_len);
}

} // namespace gr::dfrc

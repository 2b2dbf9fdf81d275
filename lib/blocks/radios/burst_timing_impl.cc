// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "burst_state.h"
#include "kernels/support/vector_ops.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/dfrc/burst_timing.h>
#include <gnuradio/io_signature.h>

#include <chrono>
#include <optional>

namespace gr::dfrc
{
namespace
{

using namespace std::chrono_literals;

constexpr long endless_burst = 1L << 62;

class burst_tagger : public gr::block
{
public:
    explicit burst_tagger(std::shared_ptr<burst_state> state)
        : gr::block("burst_tagger", sample_ports(state->n_tx), sample_ports(state->n_tx)),
          d_state(std::move(state))
    {
        set_output_multiple(d_state->burst_len); // a burst whose tail is held back would underflow
        set_relative_rate(d_state->burst_len, d_state->frame_len);
        reserve_outputs(*this, 8L * d_state->burst_len);
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_in(pmt::mp("async_msgs"));
        set_msg_handler(pmt::mp("async_msgs"), [this](const pmt::pmt_t& event) { count(event); });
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
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& out) override
    {
        auto& state = *d_state;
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
        const int64_t start = schedule(in, testing);
        lock.unlock();

        const auto outputs = reinterpret_cast<cfloat* const*>(out.data());
        if (treatment->tx_equaliser)
            treatment->tx_equaliser->apply(in.data(), state.burst_len, outputs);
        else
            for (size_t tx = 0; tx < in.size(); ++tx)
                simd::scale(in[tx], treatment->tx_weights[tx], state.burst_len, outputs[tx]);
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
    /// Gives a frame its time, and tells the aligner to expect it.
    int64_t schedule(const std::vector<const cfloat*>& in, bool testing)
    {
        auto& state = *d_state;
        const int64_t start = state.clock.next();
        auto& frame =
            state.in_flight.emplace_back(frame_in_flight{start + state.treatment->delay,
                                                         start - d_input_end.value_or(start),
                                                         state.treatment,
                                                         {}});
        if (!testing) {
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
        const auto [seconds, fraction] = to_seconds(start, d_state->sample_rate);
        tag(d_time_key, pmt::make_tuple(pmt::from_uint64(seconds), pmt::from_double(fraction)));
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
        return d_state->burst_len;
    }

    void tag(const pmt::pmt_t& key, const pmt::pmt_t& value)
    {
        add_item_tag(0, nitems_written(0), key, value);
    }

    void count(const pmt::pmt_t& event)
    {
        if (!pmt::is_pair(event) || !pmt::is_dict(pmt::cdr(event)))
            return;
        auto& state = *d_state;
        const std::lock_guard lock(state.mutex);
        const auto stamp = pmt::dict_ref(pmt::cdr(event), pmt::mp("time_spec"), pmt::PMT_NIL);
        int64_t time = state.clock.now();
        if (pmt::is_pair(stamp) && pmt::is_integer(pmt::car(stamp)) &&
            pmt::is_real(pmt::cdr(stamp)))
            time = to_samples(pmt::to_long(pmt::car(stamp)), pmt::to_double(pmt::cdr(stamp)),
                              state.sample_rate)
                       .sample;
        auto codes = pmt::dict_ref(pmt::cdr(event), pmt::mp("event_code"), pmt::PMT_NIL);
        for (; pmt::is_pair(codes) && pmt::is_symbol(pmt::car(codes)); codes = pmt::cdr(codes)) {
            const std::string code = pmt::symbol_to_string(pmt::car(codes));
            const bool underflow = code.rfind("underflow", 0) == 0, late = code == "time_error";
            const bool packets_lost = code.rfind("seq_error", 0) == 0;
            state.underflows += underflow;
            state.sequence_errors += packets_lost;
            state.late_bursts += late;
            if (late || (state.continuous() && (underflow || packets_lost)))
                state.clock.failed(time);
        }
    }

    const std::shared_ptr<burst_state> d_state;
    const pmt::pmt_t d_time_key = pmt::mp("tx_time");
    const pmt::pmt_t d_length_key = pmt::mp(burst_timing::length_tag);
    std::optional<int64_t> d_input_end; ///< device time after the last frame of the input
    bool d_open = false;                ///< whether an endless burst is under way
};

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

class burst_timing_impl : public burst_timing
{
public:
    explicit burst_timing_impl(std::shared_ptr<burst_state> state)
        : d_state(std::move(state)), d_tagger(gnuradio::make_block_sptr<burst_tagger>(d_state)),
          d_aligner(gnuradio::make_block_sptr<echo_aligner>(d_state))
    {
    }

    gr::block_sptr tagger() const override { return d_tagger; }
    gr::block_sptr aligner() const override { return d_aligner; }

    void set_correction(const std::vector<gr_complex>& tx_weights, int delay) override
    {
        if (tx_weights.size() != size_t(d_state->n_tx))
            throw std::invalid_argument("tx_weights must have one entry for each transmit channel");
        treat({tx_weights, nullptr, nullptr, delay}, 0);
    }

    void set_equalisers(int fft_len, int cp_len, const std::vector<gr_complex>& tx_weights,
                        const std::vector<gr_complex>& rx_weights, int delay) override
    {
        if (fft_len < 2 || cp_len < 0 || cp_len > fft_len ||
            d_state->frame_len % (fft_len + cp_len) || d_state->burst_len % (fft_len + cp_len))
            throw std::invalid_argument("frame_len and burst_len must be whole OFDM symbols");
        const auto equaliser = [&](int n, const std::vector<gr_complex>& weights) {
            if (weights.size() != size_t(n) * n * fft_len)
                throw std::invalid_argument("the weights must be [channel][channel][fft_len]");
            return std::make_shared<symbol_equaliser>(n, fft_len, cp_len, weights);
        };
        treat(
            {{}, equaliser(d_state->n_tx, tx_weights), equaliser(d_state->n_rx, rx_weights), delay},
            0);
    }

    void request_probes(int count, const std::vector<gr_complex>& test_frame) override
    {
        burst_treatment next{std::vector<cfloat>(d_state->n_tx, 1)};
        if (test_frame.empty()) {
            const std::lock_guard lock(d_state->mutex);
            next = *d_state->treatment;
        } else if (test_frame.size() != size_t(d_state->n_tx) * d_state->frame_len) {
            throw std::invalid_argument("test_frame must be [n_tx][frame_len]");
        }
        next.muted = true;
        next.test_frame = test_frame;
        treat(std::move(next), count);
    }

    std::map<std::string, uint64_t> stats() const override
    {
        const std::lock_guard lock(d_state->mutex);
        const auto& state = *d_state;
        return {{"sent", state.sent},
                {"received", state.received},
                {"overflows", state.overflows},
                {"lost_samples", state.lost_samples},
                {"underflows", state.underflows},
                {"late_bursts", state.late_bursts},
                {"sequence_errors", state.sequence_errors},
                {"first_sample", state.first_sample},
                {"restarts", state.clock.restarts()},
                {"finished", state.finished}};
    }

private:
    void treat(burst_treatment next, int probes)
    {
        const std::lock_guard lock(d_state->mutex);
        d_state->treatment = std::make_shared<burst_treatment>(std::move(next));
        d_state->probes_wanted = probes;
    }

    const std::shared_ptr<burst_state> d_state;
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
        std::make_shared<burst_state>(frame_len, burst_len, n_tx, n_rx, sample_rate, lead));
}

} // namespace gr::dfrc

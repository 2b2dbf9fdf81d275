// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "burst_state.h"
#include "kernels/radios/chain_trims.h"
#include "kernels/radios/level_meter.h"
#include <gnuradio/block_detail.h>

#include <chrono>
#include <optional>

namespace gr::dfrc
{
namespace
{

constexpr int frames_a_reading = 32, excerpt_samples = 1024;
/// Two times that differ by less, in samples, are the same but for their rounding.
constexpr double time_tolerance = 0.1;
constexpr double longest_pause_s = 0.25; ///< of a device after an overflow, with room to spare

class echo_aligner : public gr::block
{
public:
    explicit echo_aligner(std::shared_ptr<burst_state> state)
        : gr::block("echo_aligner", sample_ports(state->n_rx), sample_ports(state->n_rx)),
          d_state(std::move(state)), d_echo(d_state->n_rx, d_state->frame_len),
          d_meters(d_state->n_rx), d_trims(d_state->n_rx)
    {
        set_output_multiple(d_state->frame_len);
        reserve_outputs(*this, 8L * d_state->frame_len);
        set_tag_propagation_policy(TPP_DONT);
        for (const auto& port : {d_probe_port, d_levels_port, d_heads_port, d_command_port})
            message_port_register_out(port);
    }

    bool start() override
    {
        keep_reservations(*this);
        d_state->resume();
        d_time.reset();
        d_frame.reset();
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required.assign(required.size(), 1);
        d_state->awaits_samples = true;
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        auto& state = *d_state;
        state.awaits_samples = false;
        int64_t count = read_time(*std::min_element(available.begin(), available.end()));
        if (!d_time) {
            advance(in, count);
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
        const bool time_wanted = std::exchange(state.time_wanted, false);
        lock.unlock();
        if (time_wanted)
            message_port_pub(d_command_port, make_dict({{"tag", pmt::PMT_T}}));

        const int64_t early = d_frame ? d_frame->echo_time + d_gathered - d_time->sample : count;
        if (early > 0) {
            advance(in, std::min(early, count));
            return 0;
        }
        if (early == 0) {
            count = std::min<int64_t>(count, state.frame_len - d_gathered);
            for (size_t rx = 0; rx < in.size(); ++rx)
                std::copy_n(static_cast<const cfloat*>(in[rx]), count, d_echo[rx] + d_gathered);
            advance(in, count);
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
                set_time(to_samples(pmt::to_uint64(pmt::tuple_ref(tag.value, 0)),
                                    pmt::to_double(pmt::tuple_ref(tag.value, 1)),
                                    d_state->sample_rate));
            }
        }
        if (!d_time) { // gr-soapy marks an overflow with its other tags even without a clock
            get_tags_in_window(d_tags, 0, nitems_read(0) == 0, count, d_rate_key);
            const std::lock_guard lock(d_state->mutex);
            d_state->overflows += d_tags.size();
        }
        return count;
    }

    void set_time(sample_time time)
    {
        const sample_time expected = d_time.value_or(time);
        const int64_t jump = time.sample - expected.sample;
        if (d_time && std::abs(jump + (time.offset - expected.offset)) < time_tolerance)
            return;
        const auto now = std::chrono::steady_clock::now();
        const std::chrono::duration<double> waited = now - d_origin.first;
        const double rate = d_state->sample_rate;
        // The host cannot have lost more samples than it is behind the wall clock.
        const double behind = waited.count() * rate - (expected.sample - d_origin.second);
        const bool was_set = jump < 0 || jump > std::max(behind, 0.0) + longest_pause_s * rate;
        if (!d_time || was_set)
            d_origin = {now, time.sample};
        d_time = time;
        d_n_heads = 0;
        auto& state = *d_state;
        const std::lock_guard lock(state.mutex);
        state.time_jumps += was_set;
        if (jump > 0 && !was_set) {
            ++state.overflows;
            state.lost_samples += jump;
        } else if (jump < 0) {
            state.clock.rewind(time.sample);
            const int64_t missed = time.sample - state.frame_len - 1;
            for (auto& frame : state.in_flight)
                frame.echo_time = missed;
            if (d_frame)
                d_frame->echo_time = missed;
        }
    }

    void advance(const gr_vector_const_void_star& in, int count)
    {
        for (size_t rx = 0; rx < in.size(); ++rx)
            d_meters[rx].add(static_cast<const cfloat*>(in[rx]), count);
        const auto loudest = static_cast<const cfloat*>(in[d_loudest]);
        d_excerpt.insert(d_excerpt.end(), loudest,
                         loudest + std::min<size_t>(count, excerpt_samples - d_excerpt.size()));
        consume_each(count);
        if (d_time)
            d_time->sample += count;

        std::unique_lock lock(d_state->mutex);
        const uint64_t samples = d_state->samples += count;
        lock.unlock();
        if (samples >= d_metered_from + uint64_t{frames_a_reading} * d_state->frame_len)
            publish_levels(std::exchange(d_metered_from, samples));
    }

    void publish_levels(uint64_t first_sample)
    {
        std::vector<double> power, clipped;
        for (auto& meter : d_meters) {
            power.push_back(meter.power());
            clipped.push_back(meter.clipped());
            meter = {};
        }
        message_port_pub(
            d_levels_port,
            make_dict({{"sample", pmt::from_long(first_sample)},
                       {"power", pmt::init_f64vector(power.size(), power)},
                       {"clipped", pmt::init_f64vector(clipped.size(), clipped)},
                       {"excerpt", pmt::init_c32vector(d_excerpt.size(), d_excerpt)}}));
        d_excerpt.clear();
        d_loudest = std::max_element(power.begin(), power.end()) - power.begin();
    }

    /// Sums the frames' heads as the device took and gave them, before the echo is trimmed.
    void add_head(const frame_in_flight& frame)
    {
        const auto& state = *d_state;
        const int n = state.head_len, n_sent = state.n_tx * n;
        if (d_n_heads == 0 || frame.gap != 0) {
            d_heads.assign(n_sent + state.n_rx * n, 0);
            d_n_heads = 0;
        }
        simd::scale_add(frame.head.data(), 1, n_sent, d_heads.data());
        for (int rx = 0; rx < state.n_rx; ++rx)
            simd::scale_add(d_echo[rx], 1, n, &d_heads[n_sent + rx * n]);
        if (++d_n_heads < frames_a_reading)
            return;
        d_n_heads = 0;
        const auto meta =
            make_dict({{"delay", pmt::from_double(frame.treatment->delay + d_time->offset)}});
        message_port_pub(d_heads_port,
                         pmt::cons(meta, pmt::init_c32vector(d_heads.size(), d_heads)));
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
            if (!frame.head.empty())
                add_head(frame);
            for (int rx = 0; rx < state.n_rx; ++rx)
                d_trims.apply(rx, d_echo[rx], state.frame_len);
            treatment.rx_equaliser->set_offset(d_time->offset);
            treatment.rx_equaliser->apply(echo.data(), state.frame_len, out);
        }
        if (frame.gap != 0) // if the time was set back, it is only known that there was a break
            add_item_tag(0, nitems_written(0), d_gap_key,
                         pmt::from_double(std::max<int64_t>(frame.gap, 1) / state.sample_rate));
        const std::lock_guard lock(state.mutex);
        d_trims.approach(state.rx_trims);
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
                     d_rate_key = pmt::mp("rx_rate");
    const pmt::pmt_t d_probe_port = pmt::mp("probe"), d_levels_port = pmt::mp("levels"),
                     d_heads_port = pmt::mp("heads"), d_command_port = pmt::mp("command");
    std::vector<tag_t> d_tags;
    std::optional<sample_time> d_time;      ///< of the next input sample
    std::optional<frame_in_flight> d_frame; ///< whose echo is being gathered
    /// The wall's time and the device's, when the stream began or the latter was last set.
    std::pair<std::chrono::steady_clock::time_point, int64_t> d_origin;
    rows<cfloat> d_echo;
    int d_gathered = 0;
    std::vector<level_meter> d_meters;
    uint64_t d_metered_from = 0;
    std::vector<cfloat> d_excerpt; ///< the first samples of this reading, at the loudest antenna
    int d_loudest = 0;
    chain_trims d_trims;
    std::vector<cfloat> d_heads;
    int d_n_heads = 0;
};

} // namespace

gr::block_sptr make_echo_aligner(std::shared_ptr<burst_state> state)
{
    return gnuradio::make_block_sptr<echo_aligner>(std::move(state));
}

} // namespace gr::dfrc

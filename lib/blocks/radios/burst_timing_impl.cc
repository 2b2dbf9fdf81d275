// SPDX-License-Identifier: GPL-3.0-or-later
#include "burst_state.h"
#include <gnuradio/dfrc/burst_timing.h>

namespace gr::dfrc
{
namespace
{

class burst_timing_impl : public burst_timing
{
public:
    explicit burst_timing_impl(std::shared_ptr<burst_state> state)
        : d_state(std::move(state)), d_tagger(make_burst_tagger(d_state)),
          d_aligner(make_echo_aligner(d_state))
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

    void set_trims(const std::vector<gr_complex>& tx, const std::vector<gr_complex>& rx) override
    {
        if (tx.size() != size_t(d_state->n_tx) || rx.size() != size_t(d_state->n_rx))
            throw std::invalid_argument("tx and rx must have one trim for each channel");
        const std::lock_guard lock(d_state->mutex);
        d_state->tx_trims = tx;
        d_state->rx_trims = rx;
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
                {"time_jumps", state.time_jumps},
                {"samples", state.samples},
                {"frames_timed", state.frames_timed},
                {"knows_time", state.clock.running()},
                {"awaits_frames", state.awaits_frames},
                {"awaits_samples", state.awaits_samples},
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
                                      double sample_rate, int64_t lead, int head_len)
{
    if (burst_len < 1 || burst_len > frame_len || n_tx < 1 || n_rx < 1 || !(sample_rate >= 1) ||
        lead < 0)
        throw std::invalid_argument("burst_len must be from 1 to frame_len; n_tx, n_rx and "
                                    "sample_rate at least 1; and lead not negative");
    if (head_len < 0 || head_len > burst_len)
        throw std::invalid_argument("head_len must be from 0 to burst_len");
    return std::make_shared<burst_timing_impl>(std::make_shared<burst_state>(
        frame_len, burst_len, n_tx, n_rx, sample_rate, lead, head_len));
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "kernels/link/ofdm.h"
#include <gnuradio/dfrc/ofdm.h>

namespace gr::dfrc
{
namespace
{

/// In whole pages, and at least two frames: a reader may wait for a whole one.
long buffer_samples(const frame_layout& layout)
{
    const long n_symbols = std::max(buffer_symbols(layout), 2L * layout.n_symbols);
    return (n_symbols * layout.symbol_len() + 8191) / 8192 * 8192;
}

class ofdm_modulator_impl : public ofdm_modulator
{
public:
    ofdm_modulator_impl(const frame_layout& layout, float peak_limit)
        : gr::sync_interpolator("ofdm_modulator", symbol_ports(layout, layout.n_tx),
                                sample_ports(layout.n_tx), layout.symbol_len()),
          d_modulator(layout, peak_limit)
    {
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
        reserve_outputs(*this, buffer_samples(layout));
    }

    bool start() override
    {
        keep_reservations(*this);
        return true;
    }

    int work(int n_items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        for (size_t tx = 0; tx < inputs.size(); tx++)
            d_modulator.modulate(static_cast<const cfloat*>(inputs[tx]), n_items / interpolation(),
                                 static_cast<cfloat*>(outputs[tx]));
        d_limited.set({d_modulator.n_limited(), d_modulator.limited_energy()});
        return n_items;
    }

    block_stats stats() const override
    {
        const auto [count, energy] = d_limited.get();
        return {{"samples_limited", count}, {"limited_energy", energy}};
    }

private:
    symbol_modulator d_modulator;
    snapshot<std::pair<uint64_t, double>> d_limited;
};

class ofdm_demodulator_impl : public ofdm_demodulator
{
public:
    ofdm_demodulator_impl(const frame_layout& layout, int n_antennas)
        : gr::sync_decimator("ofdm_demodulator", sample_ports(n_antennas),
                             symbol_ports(layout, n_antennas), layout.symbol_len()),
          d_fft_len(layout.fft_len), d_demodulator(layout)
    {
        set_tag_propagation_policy(TPP_ONE_TO_ONE);
        reserve_outputs(*this, buffer_symbols(layout));
    }

    bool start() override
    {
        keep_reservations(*this);
        return true;
    }

    int work(int n_items, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        for (size_t antenna = 0; antenna < inputs.size(); antenna++)
            for (size_t item = 0; item < static_cast<size_t>(n_items); item++) {
                const auto* end =
                    static_cast<const cfloat*>(inputs[antenna]) + (item + 1) * decimation();
                d_demodulator.demodulate(end - d_fft_len,
                                         static_cast<cfloat*>(outputs[antenna]) + item * d_fft_len);
            }
        return n_items;
    }

private:
    const int d_fft_len;
    symbol_demodulator d_demodulator;
};

} // namespace

ofdm_modulator::sptr ofdm_modulator::make(const frame_layout& layout, float peak_limit)
{
    return gnuradio::make_block_sptr<ofdm_modulator_impl>(layout, peak_limit);
}

ofdm_demodulator::sptr ofdm_demodulator::make(const frame_layout& layout, int n_antennas)
{
    return gnuradio::make_block_sptr<ofdm_demodulator_impl>(layout, n_antennas);
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "motion.h"
#include "streams.h"
#include <gnuradio/dfrc/scene_config.h>
#include <gnuradio/fft/fft.h>

namespace gr::dfrc::sim
{

/// All that reflects.
struct targets {
    std::vector<scene_reflector> reflectors;
    std::vector<scene_body> bodies;
    int64_t start; ///< the sample at which they stand as given
};

/*!
 * \brief The echoes of points and of bodies' parts at one array: the radar's, with the flat
 * leakage, or a user's.
 *
 * A point is far from the arrays, so an element that stands a distance d nearer to it gains the
 * phase 2 pi d / wavelength, both when it sends and when it receives.
 *
 * Between its samples an OFDM symbol is the sum of its subcarriers, so the fraction of a delay is
 * a phase ramp across each symbol's spectrum. That is exact on every subcarrier and needs no
 * look-ahead, which no interpolating filter offers. Under `any_signal` such a filter is used.
 */
class echo
{
public:
    /// `config` must outlive the echo. Its output is `latency` samples late, which under
    /// `any_signal` must cover the early half of a pulse.
    echo(const scene_config& config, int latency, std::optional<scene_user_place> user = {});

    /// Takes whole symbols that begin at sample `time` and adds their echo to `y`.
    void process(const targets& all, const streams& x, int64_t time, streams& y);

private:
    /// A path by way of one point, in the middle of a symbol.
    struct ray {
        double delay, delay_rate;
        double tx_sine, rx_sine;
    };

    double delay_via(const scene_place& point) const;
    ray through(const scene_place& before, const scene_place& after) const;
    void reflect(const scene_reflector& reflector, const streams& x, int start, int n, double age);
    void reflect(const scene_body& body, const streams& x, int start, int n, double age);
    void add(const ray& path, cfloat amplitude, const streams& x, int start, int n);
    int delay_symbol(double delay);
    int delay_by_pulse(double delay, int n);
    void rotate(cfloat* x, int n, cfloat gain, double start, double step);
    void reserve(size_t length);

    const scene_config& d_config;
    const int d_latency;
    const std::optional<scene_user_place> d_user;
    const double d_middle; ///< of a symbol's samples that are demodulated
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    const std::vector<double> d_tx_places, d_rx_places; ///< wavelengths toward positive angles
    stream d_ramp, d_filtered;
    stream d_symbol; ///< the field at the reflector
    streams d_sum;   ///< [rx]: all that has yet to come out
};

} // namespace gr::dfrc::sim

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "samples.h"
#include <gnuradio/dfrc/scene_config.h>
#include <gnuradio/fft/fft.h>

namespace gr::dfrc::air
{

/*!
 * \brief The echoes zeta b(theta) a^H(theta) x(t - tau), and the leakage.
 *
 * Between its samples an OFDM symbol is the sum of its subcarriers, so the fraction of a delay is
 * a phase ramp across each symbol's spectrum. That is exact on every subcarrier and needs no
 * look-ahead, which no interpolating filter offers.
 */
class echo
{
public:
    /// `config` must outlive the echo.
    explicit echo(const scene_config& config);

    /// Replaces the reflectors; `start` is the sample at which they stand as given.
    void set_reflectors(const std::vector<scene_reflector>& reflectors, int64_t start);

    /// Takes whole symbols that begin at sample `time` and gives as many samples of echo.
    void process(const rows& x, int64_t time, rows& y);

private:
    void reflect(const scene_reflector& reflector, const rows& x, int start, double age);
    void delay_by_fraction(double fraction);
    void reserve(size_t length);

    const scene_config& d_config;
    std::vector<scene_reflector> d_reflectors;
    int64_t d_start = 0;
    fft::fft_complex_fwd d_forward;
    fft::fft_complex_rev d_inverse;
    row d_symbol; ///< the field at the reflector
    rows d_sum;   ///< [radar rx]: all that has yet to come out
};

} // namespace gr::dfrc::air

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "geometry.h"

#include <deque>
#include <memory>

namespace gr::dfrc::radar
{

/*!
 * \brief The echo's channel in each frame, from the sounding, less all that has been explained.
 *
 * The sounding is the same in every frame, whatever the precoder. So whatever a still echo suffers
 * on its way (filters, coupling, an amplifier's distortion, an IQ image) is the same too, and goes
 * with the mean over the frames.
 */
class DFRC_API sounding
{
public:
    /// For `set_background`: any channel that does not change.
    static constexpr int any_shape = 0;

    /// Of consecutive intervals, oldest first, with nothing taken out.
    using sequence = std::deque<std::shared_ptr<const sounding>>;

    /// Also takes out the phase noise that the leakage shows. The interval must have a frame.
    /// An `earlier` one may spare some work.
    sounding(const geometry& axes, const interval& frames, const sounding* earlier = nullptr);

    /// Joins several into one.
    sounding(const geometry& window_axes, const sequence& intervals);

    /// Whether an interval's sounding symbols are this one's.
    bool was_sounded_as(const interval& frames) const;

    /// A sounding of one frame, the mean of this one's with its background put back.
    sounding mean() const;

    /// From now on, leaves out whatever does not change and is a polynomial across the band with
    /// this many terms, or `any_shape`.
    void set_background(int n_terms);

    /// Takes the echoes of `now` out, and puts those of `before` back.
    void exchange(const std::vector<reflector>& before, const std::vector<reflector>& now);

    /// The mean power of what is left in a cell of the channel.
    double power() const;

    /// The power of what is left and does not change, scaled so that noise gives its variance.
    double still_power() const;

    int n_frames() const { return static_cast<int>(used.size()); }
    int n_pairs() const { return n_rx * n_tx; }

    /// The orthonormal polynomials that a patch is made of, over the frames used and over the band.
    const std::vector<std::vector<double>>& time_terms() const { return d_time_terms; }
    const std::vector<std::vector<double>>& band_terms() const { return d_band_terms; }

    /// The transmit array's gains toward a direction, with zero for a silent antenna.
    std::vector<cfloat> tx_gains(double sine) const;

    const geometry axes;
    const int n_tx, n_rx, width;
    std::vector<char> used;   ///< [frame]
    std::vector<double> time; ///< [frame] in symbols from the interval's middle
    int n_used = 0;
    rows<cfloat> channel;    ///< [frame], of [rx][tx][subcarrier]
    rows<cfloat> background; ///< [rx × tx][subcarrier]
    /// The shapes that the background may have, [term][subcarrier]. None means any.
    std::vector<std::vector<double>> background_shapes;
    double energy = 0; ///< that an antenna sends on a subcarrier: a cell's noise over the channel's

private:
    sounding(const geometry& interval_axes, int tx, int rx, int n_frames);

    void take_symbols(const sounding& other);
    void invert_symbols();
    void to_channel(const cfloat* echo, cfloat* out) const;
    void steady_phase(rows<cfloat>& echo);
    void remove_phase_noise();
    rows<cfloat> frame_mean() const;
    rows<cfloat> fit_shapes(const rows<cfloat>& mean,
                            const std::vector<std::vector<double>>& shapes) const;
    void remove_background();
    void add(const reflector& object, float sign);
    void sent_toward(double sine, double speed_mps, cfloat* out) const;
    double freedom() const;

    std::vector<std::vector<double>> d_time_terms, d_band_terms;
    int d_n_symbols = 0;
    rows<cfloat> d_sent{0, 0}; ///< X, [symbol × tx][subcarrier]
    rows<cfloat> d_dual{0, 0}; ///< its pseudo-inverse, laid out the same
    /// [symbol] what a small turn of its still echo adds to the channel. None without phase noise.
    rows<cfloat> d_shaken{0, 0};
    std::vector<char> d_sends; ///< [tx]
};

} // namespace gr::dfrc::radar

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/dfrc/api.h>
#include <gnuradio/dfrc/scene_config.h>

namespace gr::dfrc
{

/*!
 * \brief The simulated world: a channel to each user, and the echo back to the radar.
 *
 * One input for each transmit antenna. Outputs: every user's antennas, then the radar's, which
 * may be left unconnected. The first port of each user gets a tag `clock` (long n) where
 * transmitted frame n begins. No tag is passed on. A tag `frame` (long n) on input 0 marks the
 * start of frame n; without any, frames follow each other from the first sample.
 */
class DFRC_API scene : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<scene>;
    static sptr make(const scene_config& config);

    /// Sets the noise variance per sample at the users and at the radar.
    virtual void set_noise(float user_var, float radar_var) = 0;

    /// Replaces the reflectors and bodies, and returns the sample at which they stand as given.
    /// That is now if they `restart`, and otherwise stays what it was.
    virtual int64_t set_targets(const std::vector<scene_reflector>& reflectors,
                                const std::vector<scene_body>& bodies, bool restart) = 0;

    virtual int64_t set_reflectors(const std::vector<scene_reflector>& reflectors)
    {
        return set_targets(reflectors, {}, true);
    }

    /// Transmitted samples that have gone through the scene.
    virtual int64_t samples() = 0;
};

} // namespace gr::dfrc

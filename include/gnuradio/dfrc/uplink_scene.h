// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/dfrc/api.h>
#include <gnuradio/dfrc/scene_config.h>

namespace gr::dfrc
{

/*!
 * \brief Adds what the users send to a scene's echo.
 *
 * It is a block apart from the scene, since a flowgraph may have no loop of streams. Inputs: each
 * user's transmitter, whose sample i leaves when that user receives its sample i; then the echo.
 * Outputs: the echo array.
 */
class DFRC_API uplink_scene : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<uplink_scene>;
    static sptr make(const scene_config& config);

    /// Sets the factor on every user's signal.
    virtual void set_gain(float gain) = 0;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// Each throws std::invalid_argument for what the engine cannot run.
#pragma once

#include <gnuradio/dfrc/scene_config.h>

namespace gr::dfrc::sim
{

const scene_config& checked(const scene_config& config);
void check_targets(const std::vector<scene_reflector>& reflectors,
                   const std::vector<scene_body>& bodies);

} // namespace gr::dfrc::sim

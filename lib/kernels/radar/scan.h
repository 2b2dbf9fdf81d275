// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bodies.h"
#include "explain.h"
#include "search_map.h"

namespace gr::dfrc::radar
{

/// The map's windows cost this factor of an echo's energy.
inline constexpr double window_loss = 1.85;

/// What a sounding holds.
struct scan {
    std::vector<body> objects;
    std::vector<reflector> reflectors; ///< that they are made of, strongest first
    double noise = 0;                  ///< the variance of a cell of the channel
};

struct scan_settings {
    unfolder unfold; ///< empty to leave speeds as they are
    double noise;    ///< 0 to measure it
    int max_objects, effort;
};

/// Explains the peaks of a sounding, strongest first, until none is left or the effort is spent.
scan scan_afresh(sounding& echo, search_map& map, const scan_settings& settings);

/// Fits the reflectors of an earlier scan again, and may explain the highest peaks that are left.
/// \param turn counts the calls, since the map and the reflectors take turns at being searched
scan scan_onward(sounding& echo, search_map& map, const scan_settings& settings,
                 const scan& earlier, int64_t turn);

} // namespace gr::dfrc::radar

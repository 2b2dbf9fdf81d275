// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "streams.h"
#include <gnuradio/dfrc/scene_config.h>

#include <functional>

namespace gr::dfrc::sim
{

/// A MIMO impulse response, which moves linearly from each keyframe to the next.
struct impulse_response {
    int n_rx, n_tx, n_taps;
    int n_early;          ///< taps before the one of no delay
    int64_t keyframe_len; ///< samples; 0: it never moves
    /// Writes a keyframe's taps, [rx][tx][tap].
    std::function<void(int64_t keyframe, cfloat* taps)> write;
};

/// A link's stored keyframes, in a loop. The arguments must outlive the result.
impulse_response from_taps(const scene_config& config, const scene_link& link);

/// The sum of paths, each a pulse at its delay. The arguments must outlive the result.
impulse_response from_paths(const scene_config& config, const scene_paths& paths, int n_rx,
                            int n_tx);

} // namespace gr::dfrc::sim

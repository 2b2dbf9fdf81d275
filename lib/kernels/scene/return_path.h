// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front_end.h"
#include "mimo_filter.h"
#include "resampler.h"
#include <gnuradio/dfrc/api.h>

#include <optional>

namespace gr::dfrc::sim
{

/*!
 * \brief The way from one user's transmitter to the echo array's samples, without their noise.
 *
 * The user sends from its first antenna, on the clock and the oscillator that it receives with. The
 * paths are the downlink's: each echo antenna has those of the transmit antenna beside it.
 */
class DFRC_API return_path
{
public:
    /// `time` is the scene's, in samples, at the first one.
    return_path(const scene_config& config, int user, int64_t time);
    return_path(const return_path&) = delete;

    /// Takes the user's samples. They are worked on in fixed pieces, so their cut changes nothing.
    void push(const cfloat* x, int n);

    /// How many samples have arrived, and adding `gain` times the first `n` of them to the echo.
    int ready() const { return d_ready[0].size() - d_taken; }
    void add_to(cfloat* const* echo, int n, float gain);

private:
    void process_piece();

    const scene_config d_config; ///< of the reversed link alone
    const int d_piece_len;
    const impulse_response d_response;
    front_end d_oscillator;
    resampler d_clock;
    mimo_filter d_paths;
    std::optional<mimo_filter> d_array;
    front_end d_chains;
    streams d_in{1}, d_out, d_ready;
    int64_t d_time, d_silence = 0; ///< the latter counts the zeros that the paths have last had
    int d_n_early, d_taken = 0;
};

} // namespace gr::dfrc::sim

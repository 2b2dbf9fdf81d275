// SPDX-License-Identifier: GPL-3.0-or-later
// The filter that delays by a fraction of a sample, to -60 dB up to 0.42 of the sample rate.
#pragma once

namespace gr::dfrc::sim::pulse
{

inline constexpr int half_len = 16, n_taps = 2 * half_len;
inline constexpr int n_phases = 4096; ///< steps of delay in one sample

/// The pulse centred `phase` steps past tap half_len - 1, as [tap][I, Q]: each tap comes twice,
/// to line up with complex samples. The phases lie one after another.
const float* taps(int phase);

} // namespace gr::dfrc::sim::pulse

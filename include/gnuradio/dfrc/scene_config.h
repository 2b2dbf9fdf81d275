// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <optional>
#include <vector>

namespace gr::dfrc
{

/// A point that reflects. Its range and angle change at constant rates.
struct scene_reflector {
    double delay = 0, delay_rate = 0;     ///< round trip in samples, and its change per sample
    double angle_rad = 0, angle_rate = 0; ///< from broadside, and its change per sample
    double turn = 0;                      ///< samples after which it retraces its path; 0: never
    std::complex<float> amplitude;        ///< at the starting range, without the carrier's phase
    bool spreads = false;                 ///< the amplitude falls as the square of the range
    std::complex<float> user_amplitude{}; ///< at a user that has a place, over its echo_gain
};

/// x, y, z, in the lengths that light goes in a sample. The arrays lie along y and face +x.
using scene_place = std::array<double, 3>;

/// A point of a body, at pivot + cosine cos(phase) + sine sin(phase). Its x is the body's forward.
struct scene_part {
    scene_place pivot{}, cosine{}, sine{};
    /// The phase advances with time, and with the length of the way that the body has come.
    double turns_per_sample = 0, turns_per_length = 0;
    bool is_rod = false; ///< it is the whole line from that point through the pivot, and as far on
    std::complex<float> amplitude, user_amplitude; ///< as a reflector's
};

/// Parts that are carried along an arc in the plane z = 0.
struct scene_body {
    std::complex<double> start, forward{1}; ///< x + j y; forward has the length 1
    double speed = 0, acceleration = 0;     ///< per sample, and its change; it may come to rest
    double curvature = 0;                   ///< radians per length, from x toward y
    double turn = 0;                        ///< as a reflector's
    bool spreads = false;                   ///< likewise
    std::vector<scene_part> parts;
};

/// Where a user stands, so that it hears the reflectors and bodies. It faces the base station.
struct scene_user_place {
    std::complex<double> place; ///< x + j y
    double direct_delay = 0;    ///< samples that the link gives a path with no detour
    float echo_gain = 0;
};

/// Propagation paths: H(f, t) = sum of gain exp(-2 pi j f delay) exp(2 pi j doppler t).
struct scene_paths {
    std::vector<std::complex<float>> gains; ///< [path][rx][tx]
    std::vector<double> delays;             ///< [path] samples at time 0; each follows its doppler
    std::vector<double> dopplers;           ///< [path] turns per sample
};

/// What one receiver does to the signal at its antennas.
struct scene_front_end {
    std::vector<std::complex<float>> gains; ///< [antenna]
    std::vector<std::complex<float>> dc;    ///< [antenna]
    std::complex<float> image;              ///< IQ imbalance: y + image conj(y)
    double cfo = 0;                         ///< turns per sample
    double phase_step = 0;                  ///< turns; standard deviation of the phase's walk
    float noise_var = 0;                    ///< per sample
    uint64_t seed = 0;
    /// The oscillator's phase error in turns. It moves linearly from each to the next, in a loop.
    std::vector<float> jitter{};
    int jitter_len = 1; ///< samples between two of them
};

/// The way from the transmit antennas to one user.
struct scene_link {
    /// [keyframe][rx][tx][tap]. The channel moves linearly from each to the next, in a loop.
    std::vector<std::complex<float>> taps;
    int n_taps = 1;
    int64_t keyframe_len = 1; ///< samples between keyframes
    double delay = 0;         ///< samples
    double clock_ratio = 1;   ///< transmitted samples per received one
    scene_front_end front_end;
    scene_paths paths{}; ///< in place of taps, which must then be empty
    std::optional<scene_user_place> user{};
};

/// A scene in samples and amplitudes. gnuradio.dfrc.scene fills it in from physical units.
struct scene_config {
    int n_tx = 0, n_rx = 0, n_radar_rx = 0;
    int fft_len = 0, cp_len = 0, frame_symbols = 0;

    float dac_limit = 0;                       ///< I and Q are clipped here; 0: not at all
    float saturation = 0;                      ///< the soft amplifier's amplitude; 0: linear
    std::vector<std::complex<float>> tx_gains; ///< [tx]

    std::vector<scene_link> links; ///< [user]

    double spacing = 0.5, radar_spacing = 0.5; ///< wavelengths
    double carrier = 0;                        ///< turns per sample
    int loop_delay = 0;                        ///< samples added to every echo and to the leakage
    std::vector<scene_reflector> reflectors;
    std::vector<std::complex<float>> leakage; ///< [radar rx][tx], or empty
    scene_front_end radar_front_end;
    bool radar_reversed = false; ///< the radar's element 0 is not beside the transmitter's

    scene_paths echo_paths{}; ///< added to the reflectors' echoes
    double paths_turn = 0;    ///< samples after which all paths retrace their motion
    /// Each array's filters and coupling, as paths between its chains and its elements; or none.
    scene_paths tx_array{}, radar_array{};

    /// Be exact for any input, not only for OFDM on the frame's grid. Outputs then wait for input
    /// from some 50 samples later.
    bool any_signal = false;

    std::vector<scene_body> bodies{}; ///< beside the reflectors

    int symbol_len() const { return fft_len + cp_len; }
    int64_t frame_len() const { return int64_t{frame_symbols} * symbol_len(); }
};

} // namespace gr::dfrc

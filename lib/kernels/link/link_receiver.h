// SPDX-License-Identifier: GPL-3.0-or-later
// One user's end of the link: samples in; PDUs, and reports for the base station, out.
#pragma once

#include "payload_decoder.h"
#include "sounding_filter.h"

namespace gr::dfrc
{

struct link_report {
    uint16_t session;
    acknowledgement ack;
    std::vector<kept_frame> kept;
    std::vector<cfloat> channel; ///< [subcarrier][rx][tx]
    float noise_var;             ///< with the distortion
    float channel_error_var, doppler_hz;
    payload_decoder::counters counts;
};

/// A frame that was heard, by the user's own clock and oscillator.
struct frame_timing {
    uint16_t session;
    uint32_t frame;
    double start, period; ///< in samples
    double cfo;           ///< in subcarriers
};

class DFRC_API link_receiver
{
public:
    struct settings {
        int user = 0;
        uint32_t id = 1;         ///< tells this receiver from an earlier one; not zero
        int report_interval = 8; ///< frames
        int symbol_interval = 0; ///< frames between calls of on_symbols; 0 for none
        int threads = 1;
        int retries = 0; ///< as for decoder_pool
    };
    struct listeners {
        arq_receiver::pdu_sink on_pdu;
        std::function<void(const link_report&)> on_report;
        std::function<void(uint32_t frame, const cells_by_kind&)> on_symbols;
        arq_receiver::segment_sink on_segment = {};
        /// For each frame heard: its first sample, and its sounding as [tx × rx][subcarrier].
        std::function<void(int64_t start, const rows<cfloat>&)> on_channel = {};
        std::function<void(const frame_timing&)> on_frame = {};
        payload_decoder::command_sink on_command = {};
    };
    struct counters {
        payload_decoder::counters payload;
        uint64_t frames_heard = 0;   ///< with a valid header
        uint64_t frames_foreign = 0; ///< of another version, once several in a row have been
        int foreign_version = 0;
        double cfo = 0, clock_offset_ppm = 0, noise_var = 0, doppler_hz = 0; ///< cfo in subcarriers
        double snr_db = 0,
               sinr_db = 0; ///< of an entry of H: over the noise, and the distortion too
        int streams = 0,
            modulation_bits = 0; ///< of the last frame with data; the highest modulation
        double code_rate = 0;
    };

    link_receiver(const frame_layout& layout, const settings& options, listeners outputs);

    /// Takes samples [first, first + count) of each antenna. How a stream is cut changes nothing.
    void push(const cfloat* const* antennas, size_t first, size_t count);

    /// Finishes decoding the frames that have been pushed, and returns the counters.
    const counters& flush();

    /// Drops the part of a frame that is in hand: the next samples do not continue the last.
    void interrupt();

private:
    struct identity {
        uint16_t session;
        uint32_t frame;
    };

    bool step();
    void attempt(frame_position where, bool follows);
    void note_version(int version);
    void receive(const heard_frame& frame);
    std::optional<identity> identify(const heard_frame& frame, int64_t elapsed) const;
    void note_loading(const grant& part);
    void report(const identity& now);

    const frame_layout& d_layout;
    settings d_settings;
    listeners d_listeners;
    detector d_detector;
    frame_demodulator d_demodulator;
    sounding_filter d_soundings;
    payload_decoder d_decoder;
    sample_buffer d_samples;

    std::optional<frame_position> d_due;   ///< where the frames heard so far put the next one
    std::optional<frame_position> d_found; ///< by the detector
    int d_misses = 0;                      ///< of frames that were due
    int64_t d_search_from;
    bool d_had_blocks = false; ///< the last frame that was heard

    std::optional<int64_t> d_last_start;      ///< of the last frame that was heard
    std::optional<identity> d_last, d_stated; ///< the last frame, and the last that stated its own
    int d_frames_since_symbols = 0, d_foreign_run = 0;
    counters d_counts;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_receiver.h"

namespace gr::dfrc
{
namespace
{

/// The detector misses most frames at an SNR at which the header is still heard. So the receiver
/// goes on trying where a frame is due, for this many frames.
constexpr int most_misses = 16;

constexpr int foreign_frames_to_believe = 3;

} // namespace

link_receiver::link_receiver(const frame_layout& layout, const settings& options, listeners outputs)
    : d_layout(layout), d_settings(options), d_listeners(std::move(outputs)), d_detector(layout),
      d_demodulator(layout, options.user), d_soundings(layout),
      d_decoder(layout, options.user, options.id, options.threads, options.retries,
                d_listeners.on_pdu, d_listeners.on_segment, d_listeners.on_command),
      d_samples(layout.n_rx, layout.symbol_len() + d_demodulator.margin()),
      d_search_from(-layout.symbol_len() / 2)
{
}

void link_receiver::push(const cfloat* const* antennas, size_t first, size_t count)
{
    // In pieces, so that the samples are still in the cache when they are used.
    for (size_t piece; count; first += piece, count -= piece) {
        piece = std::min<size_t>(count, d_layout.frame_len());
        d_samples.append(antennas, first, piece);
        while (step()) {
        }
        int64_t oldest = d_search_from;
        for (const auto& position : {d_due, d_found})
            oldest = position ? std::min(oldest, position->start) : oldest;
        d_samples.discard_before(oldest - d_demodulator.margin());
    }
}

const link_receiver::counters& link_receiver::flush()
{
    d_decoder.finish();
    d_counts.payload = d_decoder.counts();
    return d_counts;
}

void link_receiver::interrupt()
{
    d_due = d_found = std::nullopt;
    d_search_from = d_samples.end() - d_layout.symbol_len() / 2;
}

/// Searches one span or tries one frame. Returns false if that needs more samples.
bool link_receiver::step()
{
    const bool is_due =
        d_due && (d_misses == 0 ||
                  d_due->start <= (d_found ? d_found->start + d_layout.cp_len : d_search_from));
    if (is_due || d_found) {
        const frame_position where = is_due ? *d_due : *d_found;
        if (d_samples.end() < where.start + d_demodulator.reach())
            return false;
        attempt(where, is_due);
        return true;
    }
    if (d_samples.end() < d_search_from + d_detector.reach())
        return false;
    d_found = d_detector.search(d_samples, d_search_from);
    d_search_from =
        d_found ? d_found->start + d_layout.symbol_len() / 4 : d_search_from + d_detector.span();
    return true;
}

void link_receiver::attempt(frame_position where, bool follows)
{
    if (const auto frame = d_demodulator.demodulate(d_samples, where, follows))
        return receive(*frame);
    note_version(d_demodulator.stated_version());
    if (!follows)
        return d_found.reset();
    if (d_misses == 0 && d_had_blocks) {
        // Only a spoilt frame may have been cut short, with the next one starting inside it.
        d_decoder.finish();
        if (d_decoder.was_whole())
            d_search_from =
                *d_last_start + int64_t{d_layout.payload_end - 1} * d_layout.symbol_len();
    }
    d_due->start += std::lround(d_layout.frame_len() * (1 - 1e-6 * d_counts.clock_offset_ppm));
    if (++d_misses == most_misses)
        d_due.reset();
}

void link_receiver::note_version(int version)
{
    if (version == 0 || version == d_layout.frame_version)
        return;
    d_foreign_run = version == d_counts.foreign_version
                        ? d_foreign_run + (d_foreign_run < foreign_frames_to_believe)
                        : 1;
    d_counts.foreign_version = version;
    d_counts.frames_foreign += d_foreign_run == foreign_frames_to_believe;
}

/// A frame that has no control block for this user is numbered by counting on from the last one, to
/// the low bits in its header. The time that has passed is only a bound on the count, as the base
/// station may have paused. Once it allows two numbers, the user waits for a control block.
std::optional<link_receiver::identity> link_receiver::identify(const heard_frame& frame,
                                                               int64_t elapsed) const
{
    if (frame.is_complete)
        return identity{frame.plan.session, frame.plan.frame};
    constexpr uint32_t period = 1 << header_code::frame_bits;
    if (!d_last || elapsed >= period)
        return std::nullopt;
    const uint32_t earliest = d_last->frame + 1;
    return identity{d_last->session, earliest + (frame.plan.frame - earliest) % period};
}

void link_receiver::receive(const heard_frame& frame)
{
    const frame_plan& plan = frame.plan;
    const int64_t start = frame.position.start;
    const int64_t elapsed =
        d_last_start ? std::llround(1.0 * (start - *d_last_start) / d_layout.frame_len()) : 0;
    d_last_start = start;
    d_search_from = start + int64_t{d_layout.sounding_start} * d_layout.symbol_len();
    d_due = frame.next;
    d_found.reset();
    d_misses = d_foreign_run = 0;

    const std::optional<identity> now = identify(frame, elapsed);
    const bool anew =
        frame.is_complete && (!d_stated || d_stated->session != plan.session ||
                              static_cast<int32_t>(plan.frame - d_stated->frame) <= 0);
    if (anew)
        d_decoder.reset();
    d_stated = frame.is_complete ? now : d_stated;
    if (now && d_listeners.on_frame)
        d_listeners.on_frame({now->session, now->frame, double(start),
                              d_layout.frame_len() * (1 - 1e-6 * d_demodulator.clock_offset_ppm()),
                              frame.next.cfo});
    const bool is_served = plan.grants[d_settings.user].n_streams;
    d_had_blocks = is_served && frame.is_complete;
    if (d_had_blocks)
        d_decoder.add(plan, d_demodulator);
    else if (is_served)
        d_decoder.add_lost();

    const preamble_reader& preamble = d_demodulator.preamble();
    if (d_listeners.on_channel)
        d_listeners.on_channel(start, preamble.channel());
    d_soundings.update(preamble.channel(), preamble.channel_error_var(),
                       anew ? 0 : std::min<int64_t>(elapsed, INT32_MAX));
    if (d_had_blocks)
        note_loading(plan.grants[d_settings.user]);
    d_counts.frames_heard++;
    d_counts.cfo = frame.next.cfo;
    d_counts.clock_offset_ppm = d_demodulator.clock_offset_ppm();
    d_counts.noise_var = preamble.noise_var();
    d_counts.snr_db = 10 * std::log10(d_soundings.power() / d_counts.noise_var);
    d_counts.sinr_db = 10 * std::log10(d_soundings.power() / d_demodulator.disturbance_var());
    d_counts.doppler_hz = d_soundings.doppler_hz();

    d_frames_since_symbols = std::min(d_frames_since_symbols + 1, d_settings.symbol_interval);
    if (d_had_blocks && d_frames_since_symbols &&
        d_frames_since_symbols == d_settings.symbol_interval) {
        d_frames_since_symbols = 0;
        d_listeners.on_symbols(plan.frame, d_demodulator.data_cells());
    }
    // Counting from the next frame puts a report at the end of each interval.
    const auto interval_of = [&](uint32_t n) { return (n + 1) / d_settings.report_interval; };
    if (now && (anew || !d_last || interval_of(now->frame) != interval_of(d_last->frame)))
        report(*now);
    d_last = now;
}

void link_receiver::note_loading(const grant& part)
{
    d_counts.streams = d_counts.modulation_bits = 0;
    for (size_t i = 0; i < part.loading.size(); i++)
        if (const int bits = part.loading[i]) {
            d_counts.streams = std::max<int>(d_counts.streams, i % part.n_streams + 1);
            d_counts.modulation_bits = std::max(d_counts.modulation_bits, bits);
        }
    d_counts.code_rate = 1.0 * part.rate.numerator / part.rate.denominator;
}

void link_receiver::report(const identity& now)
{
    d_decoder.finish();
    link_report out{
        now.session,       d_decoder.received(now.frame), d_decoder.kept(now.frame), {}, 0, 0, 0,
        d_decoder.counts()};
    out.noise_var = d_demodulator.disturbance_var();
    out.channel_error_var = d_soundings.estimate(out.channel);
    out.doppler_hz = d_counts.doppler_hz;
    d_listeners.on_report(out);
}

} // namespace gr::dfrc

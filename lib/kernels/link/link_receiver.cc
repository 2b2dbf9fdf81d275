// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_receiver.h"

namespace gr::dfrc
{

namespace
{

constexpr double noise_weight =
    0.125; // of one frame in the reported noise, lest the loading flicker

} // namespace

link_receiver::link_receiver(const frame_layout& layout, const settings& options, listeners outputs)
    : d_layout(layout), d_settings(options), d_listeners(std::move(outputs)), d_detector(layout),
      d_demodulator(layout, options.user), d_arq(options.id),
      d_samples(layout.n_rx, layout.symbol_len() + d_demodulator.margin()),
      d_search_from(-layout.symbol_len() / 2)
{
}

void link_receiver::push(const cfloat* const* antennas, size_t first, size_t count)
{
    d_samples.append(antennas, first, count);
    while (step()) {
    }
    const int64_t oldest = d_next ? std::min(d_next->start, d_search_from) : d_search_from;
    d_samples.discard_before(oldest - d_demodulator.margin());
}

/// Searches one span or tries one frame. Returns false if that needs more samples.
bool link_receiver::step()
{
    if (!d_next) {
        if (d_samples.end() < d_search_from + d_detector.reach())
            return false;
        d_next = d_detector.search(d_samples, d_search_from);
        d_search_from =
            d_next ? d_next->start + d_layout.symbol_len() / 4 : d_search_from + d_detector.span();
        return true;
    }
    if (d_samples.end() < d_next->start + d_demodulator.reach())
        return false;
    const int interval = d_settings.symbol_interval;
    const bool keep_symbols = interval && d_frames_since_symbols + 1 >= interval;
    const auto frame = d_demodulator.demodulate(d_samples, *d_next, keep_symbols);
    d_next.reset();
    if (frame)
        receive(*frame);
    return true;
}

void link_receiver::receive(const soft_frame& frame)
{
    const frame_header& header = frame.header;
    const bool anew = !d_last || d_last->session != header.session ||
                      static_cast<int32_t>(header.frame - d_last->frame) <= 0;
    if (anew)
        d_arq.reset();
    const bool whole = decode(frame);

    // A spoilt frame may have been cut short, with the next one starting inside it.
    const int known_good = whole ? d_layout.payload_end - 1 : d_layout.sounding_start;
    d_search_from = frame.position.start + int64_t{known_good} * d_layout.symbol_len();
    d_next = frame_position{frame.next_start, frame.position.cfo};

    d_counts.frames_heard++;
    d_counts.cfo = frame.position.cfo;
    d_counts.clock_offset_ppm = d_demodulator.clock_offset_ppm();
    const double noise_var = d_demodulator.estimates().noise_var();
    const bool steady = noise_var < 2 * d_counts.noise_var && d_counts.noise_var < 2 * noise_var;
    d_counts.noise_var += (steady ? noise_weight : 1) * (noise_var - d_counts.noise_var);
    d_counts.bytes_skipped = d_arq.bytes_skipped();

    d_frames_since_symbols = std::min(d_frames_since_symbols + 1, d_settings.symbol_interval);
    if (!frame.symbols.empty()) {
        d_frames_since_symbols = 0;
        d_listeners.on_symbols(frame);
    }
    // Counting from the next frame puts a report at the end of each interval.
    const auto interval_of = [&](uint32_t n) { return (n + 1) / d_settings.report_interval; };
    if (anew || interval_of(header.frame) != interval_of(d_last->frame))
        report(header);
    d_last = header;
}

/// Returns whether the frame had blocks for this user and all of them were right.
bool link_receiver::decode(const soft_frame& frame)
{
    const allocation& part = frame.part;
    if (part.n_blocks == 0)
        return false;
    const arq_receiver::pdu_sink deliver = [&](const uint8_t* pdu, size_t size) {
        d_counts.pdus_delivered++;
        d_counts.bytes_delivered += size;
        d_listeners.on_pdu(pdu, size);
    };
    d_code.configure(part.block_bytes, part.block_bits, frame.header.modes[d_settings.user].rate);
    int n_ok = 0;
    for (int block = 0; block < part.n_blocks; block++)
        if (const uint8_t* data =
                d_code.decode(&frame.soft[block * part.block_bits], part.key + block)) {
            d_arq.accept(data, part.block_bytes, deliver);
            n_ok++;
        }
    d_counts.blocks_ok += n_ok;
    d_counts.blocks_bad += part.n_blocks - n_ok;
    d_counts.block_bytes_ok += n_ok * part.block_bytes;
    (n_ok == part.n_blocks ? d_counts.frames_ok : d_counts.frames_bad)++;
    return n_ok == part.n_blocks;
}

void link_receiver::report(const frame_header& header)
{
    const estimator& estimates = d_demodulator.estimates();
    link_report out{header.session,
                    d_arq.state(header.frame),
                    {},
                    static_cast<float>(d_counts.noise_var),
                    static_cast<uint32_t>(d_counts.blocks_ok),
                    static_cast<uint32_t>(d_counts.blocks_bad)};
    for (int k = 0; k < d_layout.n_subcarriers(); k++)
        for (int rx = 0; rx < d_layout.n_rx; rx++)
            for (int tx = 0; tx < d_layout.n_tx; tx++)
                out.channel.push_back(estimates.channel()[tx * d_layout.n_rx + rx][k]);
    d_listeners.on_report(out);
}

} // namespace gr::dfrc

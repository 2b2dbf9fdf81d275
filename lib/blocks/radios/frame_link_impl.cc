// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/support/block_support.h"
#include "kernels/radios/frame_ledger.h"
#include <gnuradio/block_detail.h>
#include <gnuradio/dfrc/frame_link.h>
#include <gnuradio/io_signature.h>

#include <chrono>
#include <condition_variable>
#include <cstring>
#include <deque>
#include <mutex>
#include <optional>
#include <random>

namespace gr::dfrc
{
namespace
{

using namespace std::chrono_literals;

struct frame_header {
    char magic[4] = {'D', 'F', 'R', 'S'};
    uint32_t version = 1;
    uint32_t n_channels = 0;
    uint32_t frame_len = 0;
    frame_label label{};
};
static_assert(sizeof(frame_header) == 32);

// More than any chain of buffers holds, so only acknowledgements nobody reads are forgotten.
constexpr size_t max_unanswered = 4096;

double now_s()
{
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch())
        .count();
}

uint64_t random_stream()
{
    std::random_device entropy;
    return std::uniform_int_distribution<uint64_t>()(entropy);
}

struct link_state {
    link_state(int frame_len, bool leads, double timeout_s, bool expendable)
        : frame_len(frame_len), leads(leads), expendable(expendable),
          ledger(random_stream(), timeout_s)
    {
    }
    int frame_bytes(int n_channels) const
    {
        return sizeof(frame_header) + n_channels * frame_len * sizeof(gr_complex);
    }
    bool finished() const { return leads && closed && ledger.open() == 0; }
    bool overdue() const
    {
        return ledger.overdue(now_s()) || (expendable && ledger.peer_silent() && ledger.open() > 0);
    }

    const int frame_len;
    const bool leads, expendable;
    std::mutex mutex;
    std::condition_variable changed;
    frame_ledger ledger;                // of the leading end
    std::deque<frame_label> unanswered; // of the other end
    bool closed = false, deaf = false;  // the packer has ended; the unpacker has
    uint64_t sent = 0, received = 0, lost = 0, late = 0, foreign = 0;
};

class frame_packer : public gr::block
{
public:
    frame_packer(std::shared_ptr<link_state> link, int n_channels, bool expects_samples)
        : gr::block("frame_packer", sample_ports(n_channels), io_signature::make(1, 1, 1)),
          d_link(std::move(link)), d_bytes(d_link->frame_bytes(n_channels)),
          d_expects_samples(expects_samples)
    {
        set_output_multiple(d_bytes);
        set_relative_rate(d_bytes, d_link->frame_len);
        if (n_channels == 0)
            set_blkd_input_timer_value(1); // a source that gave nothing sleeps this many ms
        reserve_outputs(*this, long{frame_link::window + 3} * d_bytes);
        set_tag_propagation_policy(TPP_DONT);
    }

    void forecast(int, gr_vector_int& required) override
    {
        required.assign(required.size(), d_link->frame_len);
    }

    int general_work(int room, gr_vector_int&, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        std::unique_lock lock(d_link->mutex);
        const auto label = d_link->leads ? next_number(lock) : next_answer(lock);
        if (!label) // a user's radio has samples ahead, for which no frame will now ask
            return !d_link->leads && d_link->deaf ? WORK_DONE : 0;
        // A block with a full output is never called, so one that must go on keeps some room.
        const bool fits = !d_link->expendable || room >= 2 * d_bytes;
        d_link->sent += fits;
        lock.unlock();

        if (fits) {
            frame_header header;
            header.n_channels = in.size();
            header.frame_len = d_link->frame_len;
            header.label = *label;
            auto* bytes = static_cast<char*>(out[0]);
            std::memcpy(bytes, &header, sizeof header);
            const size_t size = d_link->frame_len * sizeof(gr_complex);
            for (size_t channel = 0; channel < in.size(); ++channel)
                std::memcpy(bytes + sizeof header + channel * size, in[channel], size);
        }
        consume_each(d_link->frame_len);
        return fits ? d_bytes : 0;
    }

    bool start() override
    {
        keep_reservations(*this);
        // A flowgraph that resumes has empty buffers, so the frames on their way are gone.
        std::lock_guard lock(d_link->mutex);
        d_link->lost += d_link->ledger.open();
        d_link->ledger.restart(random_stream());
        d_link->unanswered.clear();
        d_link->closed = d_link->deaf = false;
        return true;
    }

    bool stop() override
    {
        std::lock_guard lock(d_link->mutex);
        d_link->closed = detail() && detail()->done();
        return true;
    }

private:
    // Both wait only briefly: the scheduler cannot stop a block that is inside work().
    std::optional<frame_label> next_number(std::unique_lock<std::mutex>& lock)
    {
        auto& ledger = d_link->ledger;
        if (!d_expects_samples && d_link->overdue()) // otherwise the unpacker has zeros to give
            for (; ledger.open() > 0; ++d_link->lost)
                ledger.give_up(now_s());
        if (!d_link->changed.wait_for(lock, 50ms,
                                      [&] { return ledger.open() < frame_link::window; }))
            return std::nullopt;
        return ledger.send(now_s());
    }

    std::optional<frame_label> next_answer(std::unique_lock<std::mutex>& lock)
    {
        auto& labels = d_link->unanswered;
        if (!d_link->changed.wait_for(lock, 50ms, [&] { return !labels.empty(); }))
            return std::nullopt;
        const frame_label label = labels.front();
        labels.pop_front();
        return label;
    }

    const std::shared_ptr<link_state> d_link;
    const int d_bytes;
    const bool d_expects_samples;
};

class frame_unpacker : public gr::block
{
public:
    frame_unpacker(std::shared_ptr<link_state> link, int n_channels)
        : gr::block("frame_unpacker", io_signature::make(1, 1, 1), sample_ports(n_channels)),
          d_link(std::move(link)), d_n_channels(n_channels),
          d_bytes(d_link->frame_bytes(n_channels))
    {
        if (n_channels > 0) {
            set_output_multiple(d_link->frame_len);
            set_relative_rate(d_link->frame_len, d_bytes);
            reserve_outputs(*this, 4L * d_link->frame_len);
            if (d_link->expendable)
                set_blkd_input_timer_value(1); // ms, lest a silent peer's zeros set the pace
        }
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override
    {
        keep_reservations(*this);
        return true;
    }

    bool stop() override
    {
        std::lock_guard lock(d_link->mutex);
        d_link->deaf = detail() && detail()->done();
        return true;
    }

    // The scheduler asks a starved block again four times a second, which is our timer.
    void forecast(int, gr_vector_int& required) override
    {
        std::lock_guard lock(d_link->mutex);
        required[0] = d_link->finished() || d_link->overdue() ? 0 : d_bytes;
    }

    int general_work(int, gr_vector_int& available, gr_vector_const_void_star& in,
                     gr_vector_void_star& out) override
    {
        const auto* bytes = static_cast<const char*>(in[0]);
        std::optional<frame_header> header;
        if (available[0] >= d_bytes && !(header = read_header(bytes))) {
            skip_to_next_header(bytes, available[0]);
            return 0;
        }

        std::unique_lock lock(d_link->mutex);
        if (d_link->finished())
            return WORK_DONE;
        const auto verdict = header ? file(header->label) : time_out();
        lock.unlock();
        d_link->changed.notify_all();

        const size_t size = d_link->frame_len * sizeof(gr_complex);
        for (size_t channel = 0; channel < out.size(); ++channel) {
            if (verdict == frame_ledger::verdict::match)
                std::memcpy(out[channel], bytes + sizeof(frame_header) + channel * size, size);
            else if (verdict == frame_ledger::verdict::gap)
                std::memset(out[channel], 0, size);
        }
        if (header && verdict != frame_ledger::verdict::gap)
            consume_each(d_bytes);
        return verdict == frame_ledger::verdict::late || out.empty() ? 0 : d_link->frame_len;
    }

private:
    frame_ledger::verdict file(const frame_label& label)
    {
        using verdict = frame_ledger::verdict;
        auto result = verdict::match;
        if (d_link->leads) {
            result = d_link->ledger.hear(label, now_s());
        } else {
            d_link->unanswered.push_back(label);
            if (d_link->unanswered.size() > max_unanswered)
                d_link->unanswered.pop_front();
        }
        d_link->received += result == verdict::match;
        d_link->lost += result == verdict::gap;
        d_link->late += result == verdict::late;
        return result;
    }

    frame_ledger::verdict time_out()
    {
        if (!d_link->overdue())
            return frame_ledger::verdict::late;
        d_link->ledger.give_up(now_s());
        ++d_link->lost;
        return frame_ledger::verdict::gap;
    }

    std::optional<frame_header> read_header(const char* bytes)
    {
        const frame_header ours;
        frame_header got;
        std::memcpy(&got, bytes, sizeof got);
        if (std::memcmp(got.magic, ours.magic, sizeof got.magic) != 0)
            return std::nullopt;
        if (got.version == ours.version && got.n_channels == uint32_t(d_n_channels) &&
            got.frame_len == uint32_t(d_link->frame_len))
            return got;
        std::lock_guard lock(d_link->mutex);
        if (d_link->foreign++ == 0)
            d_logger->error("the peer sends {:d} channels of {:d} samples (version {:d}) and this "
                            "end expects {:d} of {:d} (version {:d}); give both the same waveform",
                            got.n_channels, got.frame_len, got.version, d_n_channels,
                            d_link->frame_len, ours.version);
        return std::nullopt;
    }

    void skip_to_next_header(const char* bytes, int available)
    {
        const frame_header ours;
        const std::string_view magic(ours.magic, sizeof ours.magic);
        const size_t next = std::string_view(bytes, available).find(magic, 1);
        consume_each(std::min(next, available - magic.size() + 1));
    }

    const std::shared_ptr<link_state> d_link;
    const int d_n_channels;
    const int d_bytes;
};

class frame_link_impl : public frame_link
{
public:
    frame_link_impl(int frame_len, int n_out, int n_in, bool leads, double timeout_s,
                    bool expendable)
        : d_link(std::make_shared<link_state>(frame_len, leads, timeout_s,
                                              leads && (expendable || n_in == 0))),
          d_packer(gnuradio::make_block_sptr<frame_packer>(d_link, n_out, n_in > 0)),
          d_unpacker(gnuradio::make_block_sptr<frame_unpacker>(d_link, n_in))
    {
    }

    gr::block_sptr packer() const override { return d_packer; }
    gr::block_sptr unpacker() const override { return d_unpacker; }

    std::map<std::string, uint64_t> stats() const override
    {
        std::lock_guard lock(d_link->mutex);
        return {{"sent", d_link->sent},       {"received", d_link->received},
                {"lost", d_link->lost},       {"late", d_link->late},
                {"foreign", d_link->foreign}, {"finished", d_link->finished()}};
    }

private:
    const std::shared_ptr<link_state> d_link;
    const gr::block_sptr d_packer, d_unpacker;
};

} // namespace

frame_link::sptr frame_link::make(int frame_len, int n_out, int n_in, bool leads, double timeout_s,
                                  bool expendable)
{
    constexpr int64_t max_samples = 1 << 24; // a window of such frames still counts in an int
    if (frame_len < 1 || std::min(n_out, n_in) < 0 ||
        int64_t{frame_len} * std::max(n_out, n_in) > max_samples)
        throw std::invalid_argument("a frame must have 1 to 2^24 samples over all its channels");
    return std::make_shared<frame_link_impl>(frame_len, n_out, n_in, leads, timeout_s, expendable);
}

} // namespace gr::dfrc

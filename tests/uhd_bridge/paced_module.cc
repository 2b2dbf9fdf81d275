// SPDX-License-Identifier: GPL-3.0-or-later
// A USRP whose clock is the wall's and waits for nobody, and whose buffers are as large as UHD 4.3
// makes them. It has no filters and no scene: a receiver hears a fixed mix of the transmitters.
//
// Device arguments, beside UHD's own: type=soapy,driver=wall,folder=PATH,channels=N,model=PROFILE
//   slow=N               the clock runs N times slower than the wall's
//   stop_at=S            the receive stream ends for good, S seconds after its start
//   jump_at=S,jump_by=S  the time is set anew, with no word to the host, and the burst breaks off
// Devices with the same folder share their air.
#include "settings.h"

#include <fcntl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <deque>
#include <random>
#include <thread>

namespace
{

using ticks = long long; // samples since this machine started
using std::chrono::microseconds;

double number(const SoapySDR::Kwargs& args, const std::string& key, double otherwise)
{
    return args.count(key) ? std::stod(args.at(key)) : otherwise;
}

/// What host, cable and FPGA hold of each channel, and the silence that follows an overflow.
struct buffers {
    double send_bytes, recv_bytes, overflow_s;
};

buffers buffers_of(const SoapySDR::Kwargs& args, size_t channels)
{
    const std::string model = args.at("model");
    if (model ==
        "b210") { // b200_impl.cpp, b200.v and b200_core.v; only the last FIFO is not shared
        const auto bytes = [&](const std::string& way) {
            const double payload = number(args, way + "_frame_size", 8176) - 16;
            return (number(args, "num_" + way + "_frames", 16) * payload + 8 * 4096) / channels +
                   8 * 2048;
        };
        return {bytes("send"), bytes("recv"), 0.01};
    }
    if (model == "2xn210") // usrp2_impl.cpp
        return {number(args, "send_buff_size", 1 << 20), number(args, "recv_buff_size", 50e6),
                0.01};
    // RFNoC: a stream endpoint's buffer in *_rfnoc_image_core.yml, and 20 ms of a 10 GbE link.
    return {8.0 * (model == "2xx310" ? 65536 : 32768), number(args, "recv_buff_size", 25e6), 0.05};
}

/// What the antennas have sent and are about to, in a file that several processes map.
struct air {
    static constexpr ticks length = 1 << 21;

    sample& at(size_t antenna, ticks time) { return samples[antenna][time % length]; }
    bool holds(ticks time) const { return time < end && time >= end - length; }

    std::atomic<ticks> end;
    sample samples[4][length];
};

air* map_air(const std::string& path)
{
    const int file = open(path.c_str(), O_RDWR | O_CREAT, 0600);
    void* memory = ftruncate(file, sizeof(air)) == 0
                       ? mmap(nullptr, sizeof(air), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0)
                       : MAP_FAILED;
    close(file);
    if (memory == MAP_FAILED)
        throw std::runtime_error("cannot map " + path);
    return static_cast<air*>(memory);
}

class paced_usrp : public device_settings
{
public:
    explicit paced_usrp(const SoapySDR::Kwargs& args)
        : device_settings(args), d_buffers(buffers_of(args, d_channels)),
          d_slow(number(args, "slow", 1)), d_stop_s(number(args, "stop_at", 1e6)),
          d_jump_s(number(args, "jump_at", 1e6)), d_jump_by_s(number(args, "jump_by", 0)),
          d_air(map_air(args.at("folder") + "/air")), d_noise(1 << 17)
    {
        std::normal_distribution<float> normal(0, 2e-3);
        for (sample& each : d_noise)
            each = {normal(d_random), normal(d_random)};
    }
    ~paced_usrp() override { munmap(d_air, sizeof(air)); }

    void setSampleRate(int, size_t, double rate) override { d_rate = rate > 0 ? rate : d_rate; }
    double getSampleRate(int, size_t) const override { return d_rate; }
    long long getHardwareTime(const std::string&) const override { return stamp_of(now()); }

    SoapySDR::Stream* setupStream(int direction, const std::string&,
                                  const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs&) override
    {
        size_t& width = direction == SOAPY_SDR_TX ? d_n_tx : d_n_rx;
        width = channels.size();
        return reinterpret_cast<SoapySDR::Stream*>(&width);
    }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return packet_samples; }

    int activateStream(SoapySDR::Stream* stream, int, long long, size_t) override
    {
        if (receives(stream))
            d_read = d_began = now(), d_receiving = true;
        return 0;
    }
    int deactivateStream(SoapySDR::Stream* stream, int, long long) override
    {
        if (receives(stream))
            d_receiving = false;
        return 0;
    }

    int writeStream(SoapySDR::Stream*, const void* const* buffers, size_t count, int& flags,
                    long long time_ns, long timeout_us) override
    {
        const ticks n = std::min<ticks>(count, packet_samples);
        if (flags & SOAPY_SDR_HAS_TIME)
            d_due_ns = time_ns;
        // The buffer empties only once the burst has begun.
        const ticks room_at = d_air->end + n - ticks(d_buffers.send_bytes / sample_bytes);
        if (room_at > d_burst_start && !wait_for(room_at, timeout_us))
            return SOAPY_SDR_TIMEOUT;

        const std::lock_guard lock(d_mutex);
        notice_break();
        const ticks start = d_in_burst ? d_air->end.load() : time_of(d_due_ns);
        d_due_ns += std::llround(n * 1e9 / d_rate);
        if (!d_in_burst && start < std::max(now(), d_air->end.load())) {
            d_events.push_back({SOAPY_SDR_TIME_ERROR, stamp_of(now())});
            return n;
        }
        if (!d_in_burst)
            d_burst_start = start;
        for (size_t tx = 0; tx < d_n_tx; tx++) {
            const auto* samples = static_cast<const sample*>(buffers[tx]);
            for (ticks t = std::max(d_air->end.load(), start - air::length); t < start + n; t++)
                d_air->at(tx, t) = t < start ? sample() : samples[t - start];
        }
        d_air->end = start + n;
        d_in_burst = !(flags & SOAPY_SDR_END_BURST) || n < ticks(count);
        return n;
    }

    int readStreamStatus(SoapySDR::Stream*, size_t& channels, int& flags, long long& time_ns,
                         long timeout_us) override
    {
        for (long waited_us = 0; waited_us < timeout_us; waited_us += status_poll_us) {
            std::unique_lock lock(d_mutex);
            notice_break();
            if (!d_events.empty()) {
                const event oldest = d_events.front();
                d_events.pop_front();
                channels = 1, flags = SOAPY_SDR_HAS_TIME, time_ns = oldest.time_ns;
                return oldest.code;
            }
            lock.unlock();
            std::this_thread::sleep_for(microseconds(status_poll_us));
        }
        return SOAPY_SDR_TIMEOUT;
    }

    int readStream(SoapySDR::Stream*, void* const* buffers, size_t count, int& flags,
                   long long& time_ns, long timeout_us) override
    {
        flags = 0;
        if (!d_receiving || has_passed(d_stop_s)) {
            std::this_thread::sleep_for(microseconds(timeout_us));
            return SOAPY_SDR_TIMEOUT;
        }
        if (now() - d_read > d_buffers.recv_bytes / sample_bytes) {
            d_read = now() + ticks(d_buffers.overflow_s * d_rate);
            return SOAPY_SDR_OVERFLOW;
        }
        const ticks n = std::min<ticks>(count, packet_samples);
        if (!wait_for(d_read + n, timeout_us * d_slow)) // or the host would nap in real time
            return SOAPY_SDR_TIMEOUT;
        for (size_t rx = 0; rx < d_n_rx; rx++)
            hear(rx, static_cast<sample*>(buffers[rx]), n);
        flags = SOAPY_SDR_HAS_TIME, time_ns = stamp_of(d_read);
        d_read += n;
        return n;
    }

private:
    static constexpr ticks packet_samples = 2040, sample_bytes = 4;
    static constexpr long status_poll_us = 5000;
    struct event {
        int code;
        long long time_ns;
    };

    bool receives(const void* stream) const { return stream == &d_n_rx; }

    ticks now() const
    {
        const std::chrono::duration<long double> wall =
            std::chrono::steady_clock::now().time_since_epoch();
        return wall.count() / d_slow * d_rate;
    }
    bool has_passed(double seconds) const { return d_began && now() > d_began + seconds * d_rate; }

    /// Between the clock and what the device calls its time, which starts late enough to go back.
    long double origin_s() const { return 1e4 + (has_passed(d_jump_s) ? d_jump_by_s : 0); }
    long long stamp_of(ticks time) const
    {
        return std::llround((origin_s() + 1.0L * time / d_rate) * 1e9);
    }
    ticks time_of(long long ns) const { return std::llround((ns / 1e9L - origin_s()) * d_rate); }

    bool wait_for(ticks time, long timeout_us) const
    {
        const double needed_us = 1e6 * (time - now()) / d_rate * d_slow;
        std::this_thread::sleep_for(microseconds(long(std::min<double>(needed_us, timeout_us))));
        return needed_us <= timeout_us;
    }

    /// Within a burst the FPGA reads no time. After a break it drops packets until one is not late.
    void notice_break()
    {
        const bool jumps = !d_has_jumped && has_passed(d_jump_s);
        d_has_jumped |= jumps;
        if (d_in_burst && (jumps || now() > d_air->end)) {
            d_in_burst = false;
            d_events.push_back({SOAPY_SDR_UNDERFLOW, stamp_of(std::min(now(), d_air->end.load()))});
        }
    }

    void hear(size_t rx, sample* out, ticks n)
    {
        std::copy_n(&d_noise[d_random() % (d_noise.size() - n)], n, out);
        for (size_t tx = 0; tx < std::size(d_air->samples); tx++) {
            const sample path = std::polar(0.4f, 2.f * rx * tx + tx);
            for (ticks i = 0; i < n; i++)
                if (d_air->holds(d_read + i))
                    out[i] += path * d_air->at(tx, d_read + i);
        }
    }

    const buffers d_buffers;
    const double d_slow, d_stop_s, d_jump_s, d_jump_by_s;
    air* const d_air;
    std::vector<sample> d_noise;
    std::mt19937 d_random;
    double d_rate = 1e6;
    size_t d_n_tx = 0, d_n_rx = 0;

    std::atomic<ticks> d_began = 0;
    ticks d_read = 0;
    bool d_receiving = false;

    std::mutex d_mutex;
    std::deque<event> d_events;
    long long d_due_ns = 0;
    ticks d_burst_start = 0;
    bool d_in_burst = false, d_has_jumped = false;
};

const auto paced_driver = offer<paced_usrp>("wall");

} // namespace

// SPDX-License-Identifier: GPL-3.0-or-later
// Shows the virtual USRP of device.py to gr-soapy, and through SoapySDR to UHD. It only carries
// packets, and knows nothing of filters or time.
// Device arguments: type=soapy,driver=dfrc,folder=PATH,channels=N.
#include "settings.h"

#include <poll.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace
{

constexpr size_t packet_samples = 2000;

/// Then come the samples, channel after channel.
struct header {
    int64_t code = 0, flags = 0, time_ns = 0;
};

class connection
{
public:
    explicit connection(const std::string& path) : d_fd(socket(AF_UNIX, SOCK_SEQPACKET, 0))
    {
        sockaddr_un address{AF_UNIX, {}};
        path.copy(address.sun_path, sizeof address.sun_path - 1);
        if (connect(d_fd, reinterpret_cast<sockaddr*>(&address), sizeof address) != 0)
            throw std::runtime_error("no virtual USRP at " + path);
    }
    connection(const connection&) = delete;
    ~connection() { close(d_fd); }

    bool ready(short event, long timeout_us) const
    {
        pollfd waiting{d_fd, event, 0};
        return poll(&waiting, 1, timeout_us / 1000) == 1 && waiting.revents == event;
    }
    void put(const void* data, size_t size) const { send(d_fd, data, size, MSG_NOSIGNAL); }
    ssize_t get(void* data, size_t size) const { return recv(d_fd, data, size, 0); }

private:
    const int d_fd;
};

struct stream {
    stream(const std::string& path, int direction, size_t n_channels)
        : socket(path), direction(direction), n_channels(n_channels),
          packet(sizeof(header) + n_channels * packet_samples * sizeof(sample))
    {
    }
    header& head() { return *reinterpret_cast<header*>(packet.data()); }
    sample* samples() { return reinterpret_cast<sample*>(packet.data() + sizeof(header)); }

    connection socket;
    const int direction;
    const size_t n_channels;
    std::vector<char> packet;
    size_t length = 0, taken = 0; // of the received packet
    bool active = false;          // receiving, or within a burst
};

stream& of(SoapySDR::Stream* handle) { return *reinterpret_cast<stream*>(handle); }

class virtual_usrp : public device_settings
{
public:
    explicit virtual_usrp(const SoapySDR::Kwargs& args)
        : device_settings(args), d_folder(args.at("folder")), d_control(d_folder + "/control")
    {
    }

    double getSampleRate(int, size_t) const override { return ask("rate", 0, 0); }
    long long getHardwareTime(const std::string&) const override { return ask("time", 0, 0); }

    void setGain(int direction, size_t, const std::string&, double gain) override
    {
        ask("gain", direction, gain);
    }

    SoapySDR::Stream* setupStream(int direction, const std::string&,
                                  const std::vector<size_t>& channels,
                                  const SoapySDR::Kwargs&) override
    {
        const auto path = d_folder + (direction == SOAPY_SDR_TX ? "/tx" : "/rx");
        return reinterpret_cast<SoapySDR::Stream*>(new stream(path, direction, channels.size()));
    }
    void closeStream(SoapySDR::Stream* handle) override { delete &of(handle); }
    size_t getStreamMTU(SoapySDR::Stream*) const override { return packet_samples; }

    int activateStream(SoapySDR::Stream* handle, int, long long, size_t) override
    {
        of(handle).active = of(handle).direction == SOAPY_SDR_RX;
        return 0;
    }

    int deactivateStream(SoapySDR::Stream* handle, int, long long) override
    {
        stream& s = of(handle);
        if (s.direction == SOAPY_SDR_TX && s.active) { // UHD's empty end of burst comes as this
            const sample zero;
            const std::vector<const void*> zeros(s.n_channels, &zero);
            int flags = SOAPY_SDR_END_BURST;
            writeStream(handle, zeros.data(), 1, flags, 0, 100'000);
        }
        s.active = false;
        return 0;
    }

    int writeStream(SoapySDR::Stream* handle, const void* const* buffers, size_t count, int& flags,
                    long long time_ns, long timeout_us) override
    {
        stream& s = of(handle);
        if (!s.socket.ready(POLLOUT, timeout_us))
            return SOAPY_SDR_TIMEOUT;
        const size_t n = std::min(count, packet_samples);
        s.head() = {0, n < count ? flags & ~SOAPY_SDR_END_BURST : flags, time_ns};
        s.active = !(s.head().flags & SOAPY_SDR_END_BURST);
        for (size_t channel = 0; channel < s.n_channels; channel++)
            std::memcpy(s.samples() + channel * n, buffers[channel], n * sizeof(sample));
        s.socket.put(s.packet.data(), sizeof(header) + s.n_channels * n * sizeof(sample));
        return n;
    }

    int readStreamStatus(SoapySDR::Stream* handle, size_t& channels, int& flags, long long& time_ns,
                         long timeout_us) override
    {
        header event;
        if (!of(handle).socket.ready(POLLIN, timeout_us))
            return SOAPY_SDR_TIMEOUT;
        of(handle).socket.get(&event, sizeof event);
        channels = 1, flags = event.flags, time_ns = event.time_ns;
        return event.code;
    }

    int readStream(SoapySDR::Stream* handle, void* const* buffers, size_t count, int& flags,
                   long long& time_ns, long timeout_us) override
    {
        stream& s = of(handle);
        flags = 0;
        if (s.active && s.taken == s.length && s.socket.ready(POLLIN, timeout_us)) {
            const size_t size = s.socket.get(s.packet.data(), s.packet.size());
            s.length = (size - sizeof(header)) / sizeof(sample) / s.n_channels;
            s.taken = 0;
            if (s.head().code)
                return s.head().code;
            flags = SOAPY_SDR_HAS_TIME, time_ns = s.head().time_ns;
        }
        if (!s.active || s.taken == s.length) // gr-uhd drains a stopped stream until this comes
            return SOAPY_SDR_TIMEOUT;
        const size_t n = std::min(count, s.length - s.taken);
        for (size_t channel = 0; channel < s.n_channels; channel++)
            std::memcpy(buffers[channel], s.samples() + channel * s.length + s.taken,
                        n * sizeof(sample));
        s.taken += n;
        return n;
    }

private:
    double tune(int direction, const std::string& part, double frequency) override
    {
        return ask(part, direction, frequency);
    }

    double ask(const std::string& what, int direction, double value) const
    {
        const std::lock_guard lock(d_mutex);
        const auto line = what + " " + std::to_string(direction) + " " + std::to_string(value);
        d_control.put(line.data(), line.size());
        double answer = 0;
        d_control.get(&answer, sizeof answer);
        return answer;
    }

    const std::string d_folder;
    const connection d_control;
    mutable std::mutex d_mutex;
};

const auto virtual_driver = offer<virtual_usrp>("dfrc");

} // namespace

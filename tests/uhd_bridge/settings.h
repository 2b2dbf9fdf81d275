// SPDX-License-Identifier: GPL-3.0-or-later
// What UHD and gr-soapy ask of any device before they stream.
#pragma once

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>

#include <complex>
#include <map>
#include <mutex>

using sample = std::complex<float>;

class device_settings : public SoapySDR::Device
{
public:
    explicit device_settings(const SoapySDR::Kwargs& args)
        : d_channels(std::stoul(args.at("channels")))
    {
    }

    using names = std::vector<std::string>;
    std::string getHardwareKey() const override { return "virtual"; }
    SoapySDR::Kwargs getHardwareInfo() const override { return {{"serial", "0"}}; }
    size_t getNumChannels(int) const override { return d_channels; }
    double getBandwidth(int, size_t) const override { return 56e6; }
    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{2e5, 61.44e6}}; }

    names listAntennas(int, size_t) const override { return {"TX/RX", "RX2", "TX/RX0", "RX1"}; }
    names listGains(int, size_t) const override { return {"PGA"}; }
    SoapySDR::Range getGainRange(int, size_t, const std::string&) const override { return {0, 76}; }

    names listFrequencies(int, size_t) const override { return {"RF", "BB"}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string& part) const override
    {
        return {part == "RF" ? SoapySDR::Range(70e6, 6e9) : SoapySDR::Range(-5e6, 5e6)};
    }
    void setFrequency(int direction, size_t, const std::string& part, double frequency,
                      const SoapySDR::Kwargs&) override
    {
        d_frequencies[{direction, part}] = tune(direction, part, frequency);
    }
    double getFrequency(int direction, size_t, const std::string& part) const override
    {
        return d_frequencies[{direction, part}];
    }

protected:
    /// Returns the frequency that was reached.
    virtual double tune(int, const std::string&, double frequency) { return frequency; }

    const size_t d_channels;

private:
    mutable std::map<std::pair<int, std::string>, double> d_frequencies;
};

/// Offers a device to whoever names its driver and a `folder`.
template <class Device>
SoapySDR::Registry offer(const std::string& driver)
{
    return {driver,
            [](const SoapySDR::Kwargs& args) {
                return args.count("folder") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
            },
            [](const SoapySDR::Kwargs& args) -> SoapySDR::Device* { return new Device(args); },
            SOAPY_SDR_ABI_VERSION};
}

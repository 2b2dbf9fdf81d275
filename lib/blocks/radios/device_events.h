// SPDX-License-Identifier: GPL-3.0-or-later
// gr-uhd's times and events, in samples of the device's clock.
#pragma once

#include "kernels/radios/burst_clock.h"
#include <pmt/pmt.h>

#include <optional>

namespace gr::dfrc
{

/// The length tag of a burst that ends only to recover from a fault.
inline constexpr long endless_burst = 1L << 62;

inline pmt::pmt_t time_tag(int64_t time, double sample_rate)
{
    const auto [seconds, fraction] = to_seconds(time, sample_rate);
    return pmt::make_tuple(pmt::from_uint64(seconds), pmt::from_double(fraction));
}

/// What one of the sink's `async_msgs` says. Anything else says nothing.
struct device_event {
    device_event(const pmt::pmt_t& message, double sample_rate)
    {
        if (!pmt::is_pair(message) || !pmt::is_dict(pmt::cdr(message)))
            return;
        const auto stamp = pmt::dict_ref(pmt::cdr(message), pmt::mp("time_spec"), pmt::PMT_NIL);
        if (pmt::is_pair(stamp) && pmt::is_integer(pmt::car(stamp)) &&
            pmt::is_real(pmt::cdr(stamp)))
            time = to_samples(pmt::to_long(pmt::car(stamp)), pmt::to_double(pmt::cdr(stamp)),
                              sample_rate)
                       .sample;
        auto codes = pmt::dict_ref(pmt::cdr(message), pmt::mp("event_code"), pmt::PMT_NIL);
        for (; pmt::is_pair(codes) && pmt::is_symbol(pmt::car(codes)); codes = pmt::cdr(codes)) {
            const std::string code = pmt::symbol_to_string(pmt::car(codes));
            underflows += code.rfind("underflow", 0) == 0;
            sequence_errors += code.rfind("seq_error", 0) == 0;
            late_bursts += code == "time_error";
        }
    }

    std::optional<int64_t> time;
    int underflows = 0, sequence_errors = 0, late_bursts = 0;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// Reads the framer's `design` and `report` messages, as in docs/link.md and docs/feedback.md.
#pragma once

#include "blocks/support/block_support.h"
#include "kernels/link/link_sender.h"

#include <cstdio>

namespace gr::dfrc
{

struct design_message {
    int slot, n_slots;
    link_design design;
};

/// A number, a text such as "3/4", or a vector of numbers; one alone counts for every user.
inline std::vector<code_rate> read_code_rates(const pmt::pmt_t& value, int n_users)
{
    std::vector<double> numbers;
    int above = 0, below = 0;
    char rest;
    if (pmt::is_real(value))
        numbers = {pmt::to_double(value)};
    else if (pmt::is_f64vector(value))
        numbers = pmt::f64vector_elements(value);
    else if (pmt::is_f32vector(value))
        for (const float number : pmt::f32vector_elements(value))
            numbers.push_back(number);
    else if (pmt::is_symbol(value) && std::sscanf(pmt::symbol_to_string(value).c_str(), "%4d/%4d%c",
                                                  &above, &below, &rest) == 2)
        numbers = {1.0 * above / below};
    else
        throw std::invalid_argument("code_rate must be a number, or a text such as \"3/4\"");
    if (numbers.size() == 1)
        numbers.resize(n_users, numbers[0]);

    std::vector<code_rate> rates;
    for (const double number : numbers)
        rates.push_back(
            {number > 0 && number < 1 ? int(number * rate_steps + 1e-3) : 0, rate_steps});
    return rates;
}

/// Gives an array whose last axis has the `n_streams` of one user the layout's `n_layers` instead.
template <class T>
std::vector<T> with_all_layers(const frame_layout& layout, std::vector<T> array, size_t n_rows)
{
    if (array.size() != n_rows * layout.n_streams || !layout.extra_layers)
        return array;
    std::vector<T> wide(n_rows * layout.n_layers());
    for (size_t row = 0; row < n_rows; row++)
        std::copy_n(&array[row * layout.n_streams], layout.n_streams,
                    &wide[row * layout.n_layers()]);
    return wide;
}

inline design_message read_design(const frame_layout& layout, const pmt::pmt_t& dict)
{
    const fields message(dict);
    design_message read{0, layout.n_users, {}};
    link_design& design = read.design;
    if (message.has("streams")) {
        if (!layout.sdma)
            throw std::invalid_argument("streams needs a waveform with access \"sdma\"");
        const std::vector<uint8_t> streams = message.u8("streams");
        design.streams.assign(streams.begin(), streams.end());
        read.n_slots =
            std::max<int>(message.optional_integer("n_slots", schedule::most_slots).value_or(1), 1);
        read.slot = message.optional_integer("slot", read.n_slots - 1).value_or(0);
    } else {
        read.slot = message.optional_integer("user", layout.n_users - 1).value_or(0);
        design.streams.resize(layout.n_users);
        design.streams[read.slot] = layout.n_streams;
    }
    design.precoder =
        with_all_layers(layout, message.c32("precoder"), layout.n_subcarriers() * layout.n_tx);
    design.loading = with_all_layers(layout, message.u8("loading"), layout.n_groups);
    design.rates =
        read_code_rates(pmt::dict_ref(dict, pmt::mp("code_rate"), pmt::PMT_NIL), layout.n_users);

    const char* usual = format_of(layout).best_code == code_family::ldpc ? "ldpc" : "convolutional";
    const std::string code = message.has("code") ? message.text("code") : usual;
    if (code != "ldpc" && code != "convolutional")
        throw std::invalid_argument("code must be \"ldpc\" or \"convolutional\", got \"" + code +
                                    "\"");
    design.code = code == "ldpc" ? code_family::ldpc : code_family::convolutional;
    design.one_tap = message.flag("one_tap");
    design.n_training_blocks =
        message.optional_integer("training", most_training_blocks).value_or(0);
    design.csi_frame = message.optional_integer("frame", UINT32_MAX);
    return read;
}

inline user_report read_report(const pmt::pmt_t& dict)
{
    const fields message(dict);
    user_report report{{static_cast<uint32_t>(message.integer("receiver_id", UINT32_MAX)),
                        static_cast<uint32_t>(message.integer("frame", UINT32_MAX)),
                        static_cast<uint64_t>(message.integer("delivered", INT64_MAX)),
                        message.s64("held")},
                       {},
                       std::nullopt};
    const auto kept = message.has("kept") ? message.s64("kept") : std::vector<int64_t>();
    for (size_t i = 0; i + 2 < kept.size(); i += 3)
        report.kept.push_back({uint32_t(kept[i]), uint8_t(kept[i + 1]), uint8_t(kept[i + 2])});
    if (const auto hz = pmt::dict_ref(dict, pmt::mp("doppler_hz"), pmt::PMT_NIL); pmt::is_real(hz))
        report.doppler_hz = pmt::to_double(hz);
    return report;
}

} // namespace gr::dfrc

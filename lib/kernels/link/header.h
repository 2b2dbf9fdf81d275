// SPDX-License-Identifier: GPL-3.0-or-later
// The frame's header: unprecoded BPSK, one bit a cell, that every user hears.
#pragma once

#include "frame_plan.h"
#include "kernels/support/span.h"
#include <gnuradio/dfrc/frame_layout.h>

#include <optional>

namespace gr::dfrc
{

class DFRC_API header_code
{
public:
    /// A version 2 header has only these low bits of the frame's number, and of each grant only
    /// its layers. The rest is in the user's control block. A version 1 header has the whole plan.
    static constexpr int frame_bits = 6;

    virtual ~header_code() = default;

    /// Writes one byte, 0 or 1, for each cell of the header.
    virtual void encode(const frame_plan& plan, uint8_t* bits) = 0;

    /// Returns nothing if the CRC fails or the fields do not fit the waveform.
    virtual std::optional<frame_plan> decode(span<const int8_t> soft) = 0;

    /// The bits of the header that decode() has just accepted, reserved ones as they were sent.
    virtual void last_decoded(uint8_t* bits) = 0;
};

/// The code of the layout's frame version.
DFRC_API std::unique_ptr<header_code> make_header_code(const frame_layout& layout);

} // namespace gr::dfrc

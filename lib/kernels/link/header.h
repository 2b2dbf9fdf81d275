// SPDX-License-Identifier: GPL-3.0-or-later
// The frame header, which tells every user how the payload is modulated and coded.
#pragma once

#include "block_code.h"
#include <gnuradio/dfrc/frame_layout.h>

#include <optional>

namespace gr::dfrc
{

struct user_mode {
    int rate = 0;         ///< index into code_rates
    bool one_tap = false; ///< stream i is read from antenna i alone, not by joint LMMSE
};

struct frame_header {
    uint16_t session = 0; ///< drawn anew whenever a base station starts
    uint32_t frame = 0;
    std::vector<user_mode> modes; ///< [user]
    std::vector<uint8_t> loading; ///< [group][stream] bits per cell
};

/// Headers to and from the cells of the header symbols, one BPSK bit each at rate 1/2.
class DFRC_API header_code
{
public:
    static constexpr unsigned version = 1;

    explicit header_code(const frame_layout& layout);

    int n_bits() const { return d_n_bits; }
    void encode(const frame_header& header, uint8_t* bits);

    /// Returns nothing if the CRC fails or the header is of another version.
    std::optional<frame_header> decode(const int8_t* soft);

private:
    int d_n_users, d_n_cells, d_n_bytes, d_n_bits;
    block_code d_code;
};

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// Builds the stream symbols of a frame: training, header and coded payload.
#pragma once

#include "payload_map.h"

#include <functional>

namespace gr::dfrc
{

class DFRC_API frame_encoder
{
public:
    /// Writes the `size` data bytes of a user's next code block.
    using block_source = std::function<void(int user, uint8_t* data, int size)>;

    explicit frame_encoder(const frame_layout& layout);

    void encode(const frame_header& header, const block_source& source);

    /// The last frame's symbols of one stream: [symbol][fft_len], DC in the middle.
    const cfloat* symbols(int stream) const { return d_cells[stream * d_layout.n_symbols]; }

private:
    cfloat* row(int stream, int symbol) { return d_cells[stream * d_layout.n_symbols + symbol]; }
    void write_header(const frame_header& header);
    void write_filler(const frame_header& header);
    void write_user(const frame_header& header, int user, const block_source& source);

    const frame_layout& d_layout;
    payload_map d_map;
    header_code d_header_code;
    std::vector<block_code> d_codes; ///< [user]
    std::vector<int> d_bins;
    rows<cfloat> d_cells;
    std::vector<uint8_t> d_bits, d_data;
};

} // namespace gr::dfrc

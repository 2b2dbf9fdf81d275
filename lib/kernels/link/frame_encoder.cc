// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_encoder.h"

#include "bits.h"
#include "constellation.h"

namespace gr::dfrc
{

frame_encoder::frame_encoder(const frame_layout& layout)
    : d_layout(layout), d_map(layout), d_header_code(layout), d_codes(layout.n_users),
      d_cells(layout.n_streams * layout.n_symbols, layout.fft_len)
{
    for (int k = 0; k < layout.n_subcarriers(); k++)
        d_bins.push_back(layout.bin(k));
    for (int stream = 0; stream < layout.n_streams; stream++)
        for (int symbol = 0; symbol < layout.n_symbols; symbol++)
            for (int k = 0; k < layout.n_subcarriers(); k++)
                row(stream, symbol)[d_bins[k]] = layout.known_row(symbol, stream)[k];
}

void frame_encoder::encode(const frame_header& header, const block_source& source)
{
    write_header(header);
    write_filler(header);
    for (int user = 0; user < d_layout.n_users; user++)
        write_user(header, user, source);
}

void frame_encoder::write_header(const frame_header& header)
{
    d_bits.resize(d_header_code.n_bits());
    d_header_code.encode(header, d_bits.data());
    const cfloat* bpsk = constellation(1);
    const uint8_t* bit = d_bits.data();
    for (int symbol = d_layout.header_start; symbol < d_layout.pilot_start; symbol++)
        for (const int bin : d_bins)
            row(0, symbol)[bin] = bpsk[*bit++];
}

// A cell without data still gets a symbol: whatever power the design gave it is the radar's.
void frame_encoder::write_filler(const frame_header& header)
{
    bit_sequence random(~uint64_t{header.frame});
    const cfloat* qpsk = constellation(2);
    for (int stream = 0; stream < d_layout.n_streams; stream++)
        for (int k = 0; k < d_layout.n_subcarriers(); k++) {
            if (header.loading[d_layout.group[k] * d_layout.n_streams + stream])
                continue;
            for (int symbol = d_layout.payload_start; symbol < d_layout.payload_end; symbol++)
                if (d_layout.known_row(symbol, 0)[k] == cfloat{})
                    row(stream, symbol)[d_bins[k]] = qpsk[random.next() & 3];
        }
}

void frame_encoder::write_user(const frame_header& header, int user, const block_source& source)
{
    const allocation part = d_map.allocate(header, user);
    if (part.n_bits == 0)
        return;

    d_bits.resize(part.n_bits + 8); // pack_bits reads eight at a time
    d_data.resize(part.block_bytes);
    if (part.n_blocks)
        d_codes[user].configure(part.block_bytes, part.block_bits, header.modes[user].rate);
    for (int block = 0; block < part.n_blocks; block++) {
        source(user, d_data.data(), part.block_bytes);
        d_codes[user].encode(d_data.data(), part.key + block, &d_bits[block * part.block_bits]);
    }
    bit_sequence padding(part.key - 1);
    for (size_t i = part.n_blocks * part.block_bits; i < d_bits.size(); i++)
        d_bits[i] = padding.next() & 1;

    std::array<const cfloat*, cell_bits.back() + 1> points{};
    for (const int n : cell_bits)
        points[n] = constellation(n);
    const uint8_t* bit = d_bits.data();
    for (int symbol = d_layout.payload_start; symbol < d_layout.payload_end; symbol++)
        for (int stream = 0; stream < d_layout.n_streams; stream++) {
            cfloat* cells = row(stream, symbol);
            const uint8_t* bits = part.bits[stream];
            for (const int k : d_map.data(symbol))
                if (const int n = bits[k]) {
                    cells[d_bins[k]] = points[n][pack_bits(bit) & ((1 << n) - 1)];
                    bit += n;
                }
        }
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
#include "header.h"

#include "constellation.h"

namespace gr::dfrc
{
namespace
{

namespace width
{
constexpr int version = 4, session = 16, frame = 32, rate = 2, one_tap = 1, loading = 3;
}

int header_bytes(int n_users, int n_cells)
{
    const int fixed = width::version + width::session + width::frame;
    return (fixed + n_users * (width::rate + width::one_tap) + n_cells * width::loading + 7) / 8;
}

} // namespace

int header_coded_bits(int n_users, int n_groups, int n_streams)
{
    return convolutional_code::coded_bits(header_bytes(n_users, n_groups * n_streams) +
                                          block_code::crc_bytes);
}

header_code::header_code(const frame_layout& layout)
    : d_n_users(layout.n_users), d_n_cells(layout.n_groups * layout.n_streams),
      d_n_bytes(header_bytes(d_n_users, d_n_cells)),
      d_n_bits((layout.pilot_start - layout.header_start) * layout.n_subcarriers())
{
    d_code.configure(d_n_bytes, d_n_bits, 0);
}

void header_code::encode(const frame_header& header, uint8_t* bits)
{
    std::vector<uint8_t> bytes(d_n_bytes);
    int place = 0;
    const auto put = [&](uint32_t value, int n) {
        for (; n--; place++)
            bytes[place / 8] |= ((value >> n) & 1) << (7 - place % 8);
    };
    put(version, width::version);
    put(header.session, width::session);
    put(header.frame, width::frame);
    for (const user_mode& mode : header.modes) {
        put(mode.rate, width::rate);
        put(mode.one_tap, width::one_tap);
    }
    for (const uint8_t n : header.loading)
        put(std::find(cell_bits.begin(), cell_bits.end(), n) - cell_bits.begin(), width::loading);
    d_code.encode(bytes.data(), 0, bits);
}

std::optional<frame_header> header_code::decode(const int8_t* soft)
{
    const uint8_t* bytes = d_code.decode(soft, 0);
    int place = 0;
    const auto take = [&](int n) {
        uint32_t value = 0;
        for (; n--; place++)
            value = value << 1 | ((bytes[place / 8] >> (7 - place % 8)) & 1);
        return value;
    };
    if (!bytes || take(width::version) != version)
        return std::nullopt;

    frame_header header;
    header.session = take(width::session);
    header.frame = take(width::frame);
    header.modes.resize(d_n_users);
    for (user_mode& mode : header.modes) {
        mode.rate = take(width::rate);
        mode.one_tap = take(width::one_tap);
    }
    for (int cell = 0; cell < d_n_cells; cell++) {
        const uint32_t index = take(width::loading);
        if (index >= cell_bits.size())
            return std::nullopt;
        header.loading.push_back(cell_bits[index]);
    }
    return header;
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// The fields of headers, high bit first.
#pragma once

#include "frame_plan.h"
#include "kernels/support/span.h"

namespace gr::dfrc
{

/// The bits that a field needs for values up to `most`.
constexpr int field_width(int most) { return most ? 1 + field_width(most / 2) : 0; }

inline constexpr int loading_width = field_width(cell_bits.size() - 1);

class field_writer
{
public:
    /// Bits that no field fills are zero.
    explicit field_writer(int n_bytes) : d_bytes(n_bytes) {}

    void put(uint32_t value, int width)
    {
        for (; width--; d_place++)
            d_bytes[d_place / 8] |= ((value >> width) & 1) << (7 - d_place % 8);
    }

    void put_loading(uint8_t bits)
    {
        put(std::find(cell_bits.begin(), cell_bits.end(), bits) - cell_bits.begin(), loading_width);
    }

    uint8_t* bytes() { return d_bytes.data(); }
    size_t size() const { return (d_place + 7) / 8; } ///< of the bytes that fields have reached

private:
    std::vector<uint8_t> d_bytes;
    int d_place = 0;
};

class field_reader
{
public:
    explicit field_reader(span<const uint8_t> bytes) : d_bytes(bytes) {}

    uint32_t take(int width)
    {
        uint32_t value = 0;
        for (; width--; d_place++)
            value = value << 1 | ((d_bytes[d_place / 8] >> (7 - d_place % 8)) & 1);
        return value;
    }

    /// Returns false, and leaves `bits` alone, if the field names no modulation.
    bool take_loading(uint8_t& bits)
    {
        const uint32_t index = take(loading_width);
        if (index < cell_bits.size())
            bits = cell_bits[index];
        return index < cell_bits.size();
    }

private:
    span<const uint8_t> d_bytes;
    int d_place = 0;
};

} // namespace gr::dfrc

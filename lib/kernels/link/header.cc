// SPDX-License-Identifier: GPL-3.0-or-later
#include "header.h"

#include "bit_fields.h"
#include "kernels/codes/convolutional.h"

#include <zlib.h>

#include <numeric>

namespace gr::dfrc
{
namespace
{

int cells_of_header(const frame_layout& layout)
{
    return (layout.pilot_start - layout.header_start) * layout.n_subcarriers();
}

/// One block of the convolutional codec at rate 1/2.
class header_v1 : public header_code
{
    static constexpr int version_width = 4, session_width = 16, frame_width = 32, rate_width = 2;

public:
    static int n_bytes(int n_users, int n_groups, int n_streams)
    {
        const int fixed = version_width + session_width + frame_width;
        return (fixed + n_users * (rate_width + 1) + n_groups * n_streams * loading_width + 7) / 8;
    }

    explicit header_v1(const frame_layout& l)
        : d_layout(l),
          d_config{n_bytes(l.n_users, l.n_groups, l.n_streams), cells_of_header(l), {1, 2}}
    {
    }

    void encode(const frame_plan& plan, uint8_t* bits) override
    {
        const auto& rates = convolutional_rates;
        field_writer out(d_config.n_bytes);
        out.put(1, version_width);
        out.put(plan.session, session_width);
        out.put(plan.frame, frame_width);
        for (const grant& part : plan.grants) {
            out.put(std::find(rates.begin(), rates.end(), part.rate) - rates.begin(), rate_width);
            out.put(part.one_tap, 1);
        }
        for (int cell = 0; cell < d_layout.n_groups * d_layout.n_streams; cell++)
            out.put_loading(plan.grants[owner(plan, cell)].loading[cell]);
        d_codec->encode(d_config, out.bytes(), 0, bits);
    }

    std::optional<frame_plan> decode(span<const int8_t> soft) override
    {
        const uint8_t* bytes =
            d_codec->decode(d_config, soft.subspan(0, d_config.n_bits).data(), 0);
        if (!bytes)
            return std::nullopt;
        d_bytes.assign(bytes, bytes + d_config.n_bytes);
        field_reader in(d_bytes);
        if (in.take(version_width) != 1)
            return std::nullopt;
        frame_plan plan;
        plan.session = in.take(session_width);
        plan.frame = in.take(frame_width);
        plan.n_layers = d_layout.n_streams;
        plan.grants.resize(d_layout.n_users);
        for (grant& part : plan.grants) {
            part.rate = convolutional_rates[in.take(rate_width)];
            part.one_tap = in.take(1);
        }
        const int n_cells = d_layout.n_groups * d_layout.n_streams;
        for (int cell = 0; cell < n_cells; cell++) {
            grant& part = plan.grants[owner(plan, cell)];
            part.n_streams = d_layout.n_streams;
            part.loading.resize(n_cells);
            if (!in.take_loading(part.loading[cell]))
                return std::nullopt;
        }
        return plan;
    }

    void last_decoded(uint8_t* bits) override
    {
        d_codec->encode(d_config, d_bytes.data(), 0, bits);
    }

private:
    int owner(const frame_plan& plan, int cell) const
    {
        return d_layout.owner(plan.frame, cell / d_layout.n_streams);
    }

    const frame_layout& d_layout;
    const codec_config d_config;
    const std::unique_ptr<codec> d_codec = make_codec(code_family::convolutional);
    std::vector<uint8_t> d_bytes;
};

/// A few bytes and a CRC-16 under the convolutional code, repeated until the cells are full.
class header_v2 : public header_code
{
    static constexpr int training_width = field_width(most_training_blocks - 1), reserved_width = 4;

public:
    /// With the CRC.
    static int n_bytes(int n_users, int n_streams, int n_layers)
    {
        const int layers = field_width(n_layers) + n_users * field_width(n_streams);
        return (frame_bits + training_width + layers + reserved_width + 7) / 8 + 2;
    }

    explicit header_v2(const frame_layout& l)
        : d_layout(l), d_bytes(n_bytes(l.n_users, l.n_streams, l.n_layers())),
          d_coded(convolutional_code::coded_bits(d_bytes.size())), d_sums(d_coded.size())
    {
        // The stride keeps the code's neighbouring bits out of the same fade.
        size_t stride = 7;
        while (std::gcd(stride, d_coded.size()) > 1)
            stride++;
        bit_sequence random(0);
        for (int i = 0; i < cells_of_header(l); i++)
            d_cells.push_back({i * stride % d_coded.size(), (random.next() & 1) != 0});
    }

    void encode(const frame_plan& plan, uint8_t* bits) override
    {
        const int n = d_bytes.size();
        field_writer out(n);
        out.put(plan.frame, frame_bits);
        out.put(plan.n_training_blocks - 1, training_width);
        out.put(plan.n_layers, field_width(d_layout.n_layers()));
        for (const grant& part : plan.grants)
            out.put(part.n_streams, field_width(d_layout.n_streams));
        boost::endian::store_big_u16(out.bytes() + n - 2, crc32(0, out.bytes(), n - 2));
        spread(out.bytes(), bits);
    }

    void last_decoded(uint8_t* bits) override { spread(d_bytes.data(), bits); }

    std::optional<frame_plan> decode(span<const int8_t> soft) override
    {
        const int8_t* next = soft.subspan(0, d_cells.size()).data();
        std::fill(d_sums.begin(), d_sums.end(), 0);
        for (const auto& [source, inverted] : d_cells)
            d_sums[source] = std::clamp(d_sums[source] + (inverted ? -1 : 1) * *next++, -255, 255);
        const int n = d_bytes.size();
        d_code.decode(d_sums.data(), n, d_bytes.data());
        if (boost::endian::load_big_u16(&d_bytes[n - 2]) !=
            (crc32(0, d_bytes.data(), n - 2) & 0xffff))
            return std::nullopt;

        field_reader in(d_bytes);
        frame_plan plan;
        plan.frame = in.take(frame_bits);
        plan.n_training_blocks = 1 + in.take(training_width);
        plan.n_layers = in.take(field_width(d_layout.n_layers()));
        plan.grants.resize(d_layout.n_users);
        bool fits = plan.n_layers >= 1 && plan.n_layers <= d_layout.n_layers();
        int next_layer = 0;
        for (grant& part : plan.grants) {
            part.first_layer = next_layer;
            part.n_streams = in.take(field_width(d_layout.n_streams));
            fits &= part.n_streams <= std::min(d_layout.n_streams, plan.n_layers - next_layer);
            next_layer += d_layout.sdma ? part.n_streams : 0;
        }
        return fits ? std::optional(plan) : std::nullopt;
    }

private:
    struct cell {
        size_t source;
        bool inverted;
    };

    void spread(const uint8_t* bytes, uint8_t* bits)
    {
        d_code.encode(bytes, d_bytes.size(), d_coded.data());
        for (const auto& [source, inverted] : d_cells)
            *bits++ = d_coded[source] ^ inverted;
    }

    const frame_layout& d_layout;
    convolutional_code d_code;
    std::vector<uint8_t> d_bytes, d_coded;
    std::vector<int16_t> d_sums;
    std::vector<cell> d_cells;
};

} // namespace

int header_coded_bits(int n_users, int n_groups, int n_streams)
{
    return convolutional_code::coded_bits(header_v1::n_bytes(n_users, n_groups, n_streams) +
                                          codec::crc_bytes);
}

int header_cells(int n_users, int n_streams, int n_layers)
{
    // 3.25 cells for each bit of the trellis: two antennas then hear it at an SNR of -4 dB.
    return convolutional_code::coded_bits(header_v2::n_bytes(n_users, n_streams, n_layers)) * 13 /
           8;
}

std::unique_ptr<header_code> make_header_code(const frame_layout& layout)
{
    if (!format_of(layout).has_control_blocks)
        return std::make_unique<header_v1>(layout);
    return std::make_unique<header_v2>(layout);
}

} // namespace gr::dfrc

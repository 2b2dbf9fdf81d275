// SPDX-License-Identifier: GPL-3.0-or-later
#include "control.h"

#include "bit_fields.h"
#include "header.h"
#include "kernels/codes/convolutional.h"

namespace gr::dfrc
{
namespace
{

namespace width
{
constexpr int session = 16, frame = 32 - header_code::frame_bits, code = 1, one_tap = 1;
constexpr int rate = field_width(rate_steps), age = field_width(repair_grant::most_age);
constexpr int sets = repair_grant::n_sets, first = 7, share = field_width(repair_grant::shares - 1);
constexpr int fixed = session + frame + code + one_tap + rate + age + sets + first + share;
} // namespace width

/// Bits in a cell, and how often the rate 1/2 code word is sent.
constexpr std::pair<int, double> control_ladder[] = {{4, 1}, {2, 1}, {2, 1.5}, {2, 2}, {2, 3},
                                                     {2, 4}, {2, 6}, {2, 8},   {2, 12}};

/// The Bhattacharyya parameter of a coded bit at which about one block in a thousand fails.
constexpr double control_limit = 0.2;

/// A cell that carries c bits has an SINR of about 1.4 (2^c - 1). The block is to survive 2 dB
/// less.
constexpr double control_sinr_factor = 0.9;

} // namespace

control_code::control_code(const frame_layout& layout, int user) : d_layout(layout), d_user(user)
{
    for (int group = 0; group < layout.n_groups; group++)
        if (!layout.ofdma || layout.group_user[group] == user)
            d_groups.push_back(group);
}

void control_code::list_formats(const frame_grid& grid, int n_streams)
{
    if (n_streams == d_n_streams && grid.data_symbols() == d_symbols)
        return;
    const frame_layout& l = d_layout;
    d_symbols = grid.data_symbols();
    d_n_streams = n_streams;
    d_n_bytes = (width::fixed + d_groups.size() * n_streams * loading_width + 7) / 8;
    d_formats.clear();
    d_places.clear();

    const int coded_bits = convolutional_code::coded_bits(d_n_bytes + codec::crc_bytes);
    const int n_symbols = d_symbols.size();
    int used = 0;
    for (const auto& [bits, repeats] : control_ladder) {
        const int before = used;
        const int room = repeats > 1 ? n_symbols / 3 : n_symbols - 1;
        const auto is_enough = [&, wanted = repeats * coded_bits / bits] {
            return d_places.size() >= wanted;
        };
        for (; used < room && !is_enough(); used++)
            for (int stream = 0; stream < n_streams; stream++)
                for (const int k : grid.data(d_symbols[used]))
                    if (!l.ofdma || l.group_user[l.group[k]] == d_user)
                        d_places.push_back(cell_place(l, stream, d_symbols[used], k));
        if (repeats > 1 ? used > before : is_enough())
            d_formats.push_back({bits, used, static_cast<int>(d_places.size())});
    }
}

codec_config control_code::config(const format& chosen) const
{
    return {d_n_bytes, chosen.n_cells * chosen.bits, {1, 2}};
}

uint64_t control_code::key(const frame_plan& plan, const format& chosen) const
{
    // Another format's first cells must not decode, although they repeat the same code word.
    return block_key(chosen.n_symbols, plan.frame % (1 << header_code::frame_bits), d_user);
}

const control_code::format& control_code::choose(const grant& part) const
{
    std::array<int, cell_bits.back() + 1> counts{};
    for (const int group : d_groups)
        for (int stream = 0; stream < part.n_streams; stream++)
            counts[part.loading[group * part.n_streams + stream]]++;
    double qpsk = 0, qam = 0; // mean Bhattacharyya parameters
    for (const int bits : cell_bits) {
        if (!counts[bits])
            continue;
        const double carried = 1.0 * bits * part.rate.numerator / part.rate.denominator;
        const double sinr = control_sinr_factor * (std::exp2(carried) - 1);
        const double share = 1.0 * counts[bits] / (d_groups.size() * part.n_streams);
        qpsk += share * std::exp(-sinr / 2);
        qam += share * std::exp(-sinr / 10);
    }
    const double coded_bits = convolutional_code::coded_bits(d_n_bytes + codec::crc_bytes);
    for (const format& f : d_formats)
        if (std::pow(f.bits == 2 ? qpsk : qam, f.n_cells * f.bits / coded_bits) <= control_limit)
            return f;
    return d_formats.back();
}

std::optional<int> control_code::length(const frame_grid& grid, const frame_plan& plan)
{
    const grant& part = plan.grants[d_user];
    list_formats(grid, part.n_streams);
    return d_formats.empty() ? std::nullopt : std::optional(choose(part).n_symbols);
}

void control_code::encode(const frame_grid& grid, const frame_plan& plan, cfloat* cells)
{
    const grant& part = plan.grants[d_user];
    list_formats(grid, part.n_streams);
    const format& chosen = choose(part);
    field_writer out(d_n_bytes);
    out.put(plan.session, width::session);
    out.put(plan.frame >> header_code::frame_bits, width::frame);
    out.put(part.code == code_family::ldpc, width::code);
    out.put(part.one_tap, width::one_tap);
    out.put(part.rate.numerator * rate_steps / part.rate.denominator, width::rate);
    out.put(part.repair.age, width::age);
    out.put(part.repair.sets, width::sets);
    out.put(part.repair.first, width::first);
    out.put(part.repair.share, width::share);
    for (const int group : d_groups)
        for (int stream = 0; stream < part.n_streams; stream++)
            out.put_loading(part.loading[group * part.n_streams + stream]);
    d_bits.resize(chosen.n_cells * chosen.bits);
    d_codec->encode(config(chosen), out.bytes(), key(plan, chosen), d_bits.data());
    d_mapper.map({{d_places.data(), chosen.n_cells, chosen.bits}}, d_bits.data(), cells);
}

std::optional<int> control_code::decode(const frame_grid& grid, const cfloat* cells,
                                        const float* sinr, frame_plan& plan)
{
    list_formats(grid, plan.grants[d_user].n_streams);
    for (size_t attempt = 0; attempt < d_formats.size(); attempt++) {
        const size_t index = (d_last_format + attempt) % d_formats.size();
        const format& tried = d_formats[index];
        d_soft.resize(tried.n_cells * tried.bits);
        d_mapper.demap({{d_places.data(), tried.n_cells, tried.bits}}, cells, sinr, d_soft.data());
        const uint8_t* bytes = d_codec->decode(config(tried), d_soft.data(), key(plan, tried));
        if (bytes && parse({bytes, size_t(d_n_bytes)}, plan)) {
            d_last_format = index;
            return tried.n_symbols;
        }
    }
    return std::nullopt;
}

bool control_code::parse(span<const uint8_t> bytes, frame_plan& plan) const
{
    field_reader in(bytes);
    const uint16_t session = in.take(width::session);
    const uint32_t frame = in.take(width::frame) << header_code::frame_bits | plan.frame;
    grant part = plan.grants[d_user];
    part.code = in.take(width::code) ? code_family::ldpc : code_family::convolutional;
    part.one_tap = in.take(width::one_tap);
    part.rate = {static_cast<int>(in.take(width::rate)), rate_steps};
    part.repair.age = in.take(width::age);
    part.repair.sets = in.take(width::sets);
    part.repair.first = in.take(width::first);
    part.repair.share = in.take(width::share);
    part.loading.assign(d_layout.n_groups * part.n_streams, 0);
    for (const int group : d_groups)
        for (int stream = 0; stream < part.n_streams; stream++)
            if (!in.take_loading(part.loading[group * part.n_streams + stream]))
                return false;
    if (!has_rate(part.code, part.rate))
        return false;
    plan.session = session;
    plan.frame = frame;
    plan.grants[d_user] = std::move(part);
    return true;
}

} // namespace gr::dfrc

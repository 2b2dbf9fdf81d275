// SPDX-License-Identifier: GPL-3.0-or-later
#include "frame_encoder.h"

#include "kernels/uplink/fields.h"

namespace gr::dfrc
{

frame_encoder::frame_encoder(const frame_layout& layout)
    : d_layout(layout), d_grid(layout), d_header_code(make_header_code(layout)),
      d_cells(layout.n_layers() * layout.n_symbols, layout.fft_len)
{
    for (int user = 0; user < layout.n_users; user++)
        d_users.push_back({control_code(layout, user), payload_map(layout)});
    for (int symbol = 0; symbol < layout.header_start; symbol++)
        to_bins(layout, layout.known_row(symbol, 0), row(0, symbol));
}

/// Writes the training and the pilots, which stay for as long as the grid does.
void frame_encoder::set_grid(const frame_plan& plan)
{
    if (!d_grid.configure(plan))
        return;
    const frame_layout& l = d_layout;
    for (int layer = plan.n_layers; layer < l.n_layers(); layer++)
        std::fill(row(layer, l.pilot_start), row(layer, l.payload_end), 0);
    for (int layer = 0; layer < plan.n_layers; layer++) {
        for (size_t block = 0; block < d_grid.block_starts().size(); block++)
            for (int index = 0; index < d_grid.block_length(); index++)
                to_bins(l, d_grid.training(block, index, layer),
                        row(layer, d_grid.block_starts()[block] + index));
        for (const int symbol : d_grid.data_symbols())
            for (const int k : d_grid.pilots(symbol))
                row(layer, symbol)[l.bin(k)] = d_grid.pilot_row(symbol, layer)[k];
    }
}

/// Finds a user's cells, and returns their bits; nothing if not even its control block fits.
std::optional<int> frame_encoder::place(const frame_plan& plan, int user)
{
    user_maps& maps = d_users[user];
    const auto taken =
        format_of(d_layout).has_control_blocks ? maps.control.length(d_grid, plan) : 0;
    if (!taken)
        return std::nullopt;
    return maps.payload.place(d_grid, plan.grants[user], *taken);
}

bool frame_encoder::has_room(const frame_plan& plan, int user)
{
    set_grid(plan);
    const grant& part = plan.grants[user];
    return place(plan, user) &&
           !d_users[user].payload.split(part, 0, d_codecs[part.code]).block_bits.empty();
}

void frame_encoder::encode(frame_plan& plan, std::vector<user_queue>& queues)
{
    set_grid(plan);
    std::vector<std::optional<int>> n_bits(d_layout.n_users);
    for (int user = 0; user < d_layout.n_users; user++)
        if (grant& part = plan.grants[user]; part.n_streams && !(n_bits[user] = place(plan, user)))
            part.loading.assign(part.loading.size(), 0);
    write_header(plan);
    write_filler(plan);
    for (int user = 0; user < d_layout.n_users; user++)
        if (n_bits[user])
            write_user(plan, user, *n_bits[user], queues[user]);
}

void frame_encoder::write_header(const frame_plan& plan)
{
    const frame_layout& l = d_layout;
    d_bits.resize((l.pilot_start - l.header_start) * l.n_subcarriers());
    d_header_code->encode(plan, d_bits.data());
    const uint8_t* bit = d_bits.data();
    for (int symbol = l.header_start; symbol < l.pilot_start; symbol++)
        for (int k = 0; k < l.n_subcarriers(); k++)
            row(0, symbol)[l.bin(k)] = 1 - 2 * *bit++;
}

// A cell without data still gets a symbol: whatever power the design gave it is the radar's.
void frame_encoder::write_filler(const frame_plan& plan)
{
    const frame_layout& l = d_layout;
    rows<uint8_t> loaded(plan.n_layers, l.n_groups);
    for (const grant& part : plan.grants)
        for (size_t i = 0; i < part.loading.size(); i++)
            loaded[part.first_layer + i % part.n_streams][i / part.n_streams] |= part.loading[i];

    constexpr float r = 0.70710678f;
    constexpr cfloat qpsk[] = {{r, r}, {-r, r}, {r, -r}, {-r, -r}};
    bit_sequence random(~uint64_t{plan.frame});
    std::vector<int> idle;
    for (int layer = 0; layer < plan.n_layers; layer++) {
        idle.clear();
        for (int k = 0; k < l.n_subcarriers(); k++)
            if (!loaded[layer][l.group[k]])
                idle.push_back(l.bin(k));
        for (size_t s = 0; !idle.empty() && s < d_grid.data_symbols().size(); s++) {
            const int symbol = d_grid.data_symbols()[s];
            cfloat* cells = row(layer, symbol);
            uint64_t word = 0;
            for (size_t i = 0; i < idle.size(); i++, word >>= 2) {
                word = i % 32 ? word : random.next();
                cells[idle[i]] = qpsk[word & 3];
            }
            for (const int k : d_grid.pilots(symbol))
                cells[l.bin(k)] = d_grid.pilot_row(symbol, layer)[k];
        }
    }
}

/// With an uplink, a user's first block opens with a length byte and as much of its command as
/// suits the block's size. Returns the bytes that this took.
size_t frame_encoder::write_command(uint32_t frame, const std::vector<uint8_t>& command,
                                    span<uint8_t> block)
{
    if (!d_layout.uplink_symbols)
        return 0;
    constexpr size_t least = uplink::command::least_size;
    static_assert(least < payload_map::min_block_bytes);
    const size_t share = block.size() / 4;
    const bool is_due = share >= least || frame / d_layout.n_users % 2; // short blocks take turns
    const size_t n = is_due ? std::min(command.size(), std::clamp<size_t>(share, least, 255)) : 0;
    std::fill_n(block.data(), block.size(), 0);
    block[0] = n;
    std::copy_n(command.begin(), n, block.subspan(1, n).data());
    return 1 + n;
}

void frame_encoder::write_user(frame_plan& plan, int user, int n_bits, user_queue& queue)
{
    grant& part = plan.grants[user];
    cfloat* cells = row(part.first_layer, 0);
    const harq_sender::sent_frame* earlier = queue.blocks.plan_repair(plan.frame, n_bits, part);
    const auto repaired = part.repair.blocks(earlier ? earlier->format.n_blocks : 0);
    const allocation& sizes =
        d_users[user].payload.split(part, repaired.size(), d_codecs[part.code]);
    if (format_of(d_layout).has_control_blocks)
        d_users[user].control.encode(d_grid, plan, cells);

    d_bits.resize(n_bits);
    uint8_t* bits = d_bits.data();
    const uint64_t earlier_key = block_key(plan.session, plan.frame - part.repair.age, user);
    for (size_t i = 0; i < repaired.size(); bits += sizes.repair_bits[i++]) {
        const block_format& format = earlier->format;
        if (sizes.repair_bits[i])
            d_codecs[format.code].encode(format.config(sizes.repair_bits[i], part.repair.first),
                                         &earlier->data[repaired[i] * format.n_bytes],
                                         earlier_key + repaired[i], bits);
    }

    const int n_blocks = sizes.block_bits.size();
    const block_format format{part.code, part.rate, n_blocks, sizes.block_bytes};
    const uint64_t key = block_key(plan.session, plan.frame, user);
    d_data.resize(n_blocks * format.n_bytes);
    for (int block = 0; block < n_blocks; bits += sizes.block_bits[block++]) {
        uint8_t* data = &d_data[block * format.n_bytes];
        const size_t size = format.n_bytes;
        const size_t used = block ? 0 : write_command(plan.frame, queue.command, {data, size});
        if (size - used >= uplink::least_arq_bytes)
            queue.stream.fill(plan.frame, block, data + used, size - used);
        d_codecs[part.code].encode(format.config(sizes.block_bits[block]), data, key + block, bits);
    }
    if (n_blocks && format_of(d_layout).has_control_blocks && queue.stream.retransmits())
        queue.blocks.add(plan.frame, format, d_data.data(), sizes.block_bits[0]);

    for (bit_sequence padding(key - 1); bits < d_bits.data() + d_bits.size(); bits++)
        *bits = padding.next() & 1;
    d_users[user].payload.map(d_bits.data(), cells);
    d_counts.blocks_sent += n_blocks;
    d_counts.repairs_sent += repaired.size();
}

} // namespace gr::dfrc

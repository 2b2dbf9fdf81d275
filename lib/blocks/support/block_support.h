// SPDX-License-Identifier: GPL-3.0-or-later
// What the link's blocks share: reading and writing messages, and counting the bad ones.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/dfrc/frame_layout.h>
#include <gnuradio/dfrc/stats.h>

#include <algorithm>
#include <atomic>
#include <mutex>
#include <optional>

namespace gr::dfrc
{

/// The entries of a PMT dict. A missing or mistyped one throws std::invalid_argument naming it.
class fields
{
public:
    explicit fields(pmt::pmt_t rest)
    {
        for (pmt::pmt_t entry; pmt::is_pair(rest) && pmt::is_pair(entry = pmt::car(rest));
             rest = pmt::cdr(rest))
            d_entries.emplace_back(pmt::car(entry), pmt::cdr(entry));
        if (!pmt::is_null(rest))
            throw std::invalid_argument("expected a dict");
    }

    bool has(const char* key) const { return static_cast<bool>(find(key)); }
    bool flag(const char* key) const { return has(key) && pmt::is_true(find(key)); }
    std::string text(const char* key) const
    {
        return pmt::symbol_to_string(get(key, pmt::is_symbol, "a string"));
    }

    int64_t integer(const char* key, int64_t most) const
    {
        const int64_t value = pmt::to_long(get(key, pmt::is_integer, "an integer"));
        if (value < 0 || value > most)
            throw std::invalid_argument(std::string(key) + " must be from 0 to " +
                                        std::to_string(most) + ", got " + std::to_string(value));
        return value;
    }

    std::optional<int64_t> optional_integer(const char* key, int64_t most) const
    {
        return has(key) ? std::optional(integer(key, most)) : std::nullopt;
    }

    auto c32(const char* key) const
    {
        return pmt::c32vector_elements(get(key, pmt::is_c32vector, "a c32vector"));
    }
    auto u8(const char* key) const
    {
        return pmt::u8vector_elements(get(key, pmt::is_u8vector, "a u8vector"));
    }
    auto s64(const char* key) const
    {
        return pmt::s64vector_elements(get(key, pmt::is_s64vector, "an s64vector"));
    }

    /// Whether the message only advances the lockstep clock.
    bool is_tick() const { return d_entries.size() == 1 && has("time"); }

private:
    pmt::pmt_t find(const char* key) const
    {
        const pmt::pmt_t symbol = pmt::mp(key);
        for (const auto& [name, value] : d_entries)
            if (name == symbol)
                return value;
        return nullptr;
    }

    template <class Test>
    pmt::pmt_t get(const char* key, Test is_right_type, const char* type) const
    {
        const pmt::pmt_t value = find(key);
        if (!value || !is_right_type(value))
            throw std::invalid_argument(std::string(key) + " must be " + type);
        return value;
    }

    std::vector<std::pair<pmt::pmt_t, pmt::pmt_t>> d_entries;
};

/// The keys must differ. An entry without a value is left out.
inline pmt::pmt_t make_dict(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto& [key, value] : entries)
        if (value)
            dict = pmt::acons(pmt::mp(key), value, dict);
    return dict;
}

/// Whether a fault's `count`-th occurrence is logged: the 1st, 2nd, 4th... as in log_rate.py.
inline bool is_logged(uint64_t count) { return (count & (count - 1)) == 0; }

/// Runs message handling, and counts a failure instead of letting it stop the flowgraph.
class message_guard
{
public:
    template <class Action>
    void operator()(gr::logger& log, const char* port, Action action)
    {
        try {
            action();
        } catch (const std::exception& error) {
            const uint64_t n = ++d_count;
            if (is_logged(n))
                log.warn("dropped a message on '{}' ({} so far): {}", port, n, error.what());
        }
    }

    uint64_t count() const { return d_count; }

private:
    std::atomic<uint64_t> d_count = 0;
};

/// A value that the block's thread writes and any other reads.
template <class T>
class snapshot
{
public:
    void set(const T& value)
    {
        const std::lock_guard lock(d_mutex);
        d_value = value;
    }

    T get() const
    {
        const std::lock_guard lock(d_mutex);
        return d_value;
    }

private:
    mutable std::mutex d_mutex;
    T d_value{};
};

/// `n` ports that carry one OFDM symbol's bins an item, or one sample.
inline auto symbol_ports(const frame_layout& layout, int n)
{
    return io_signature::make(n, n, layout.fft_len * sizeof(gr_complex));
}
inline auto sample_ports(int n) { return io_signature::make(n, n, sizeof(gr_complex)); }

/// Gives every output room for `n_items`. GNU Radio's own call for all ports logs a line.
inline void reserve_outputs(gr::block& block, long n_items)
{
    for (int port = 0; port < block.output_signature()->max_streams(); port++)
        block.set_min_output_buffer(port, n_items);
}

/// Call it from start() after reserve_outputs. GNU Radio notes each buffer's size as the port's
/// limit, and a port with a limit loses its reservation when a stopped flowgraph starts again.
inline void keep_reservations(gr::block& block)
{
    for (int port = 0; port < block.output_signature()->max_streams(); port++)
        block.set_max_output_buffer(port, -1);
}

/// Symbols to buffer between blocks: about eight frames, short of outgrowing the cache. Waking a
/// thread costs as much as precoding a frame, so with fewer the scheduler takes half the time.
/// The count is one whose bytes fill whole pages, which GNU Radio would otherwise warn about.
inline long buffer_symbols(const frame_layout& layout)
{
    const long wanted = std::min(8 * layout.n_symbols, (1 << 16) / layout.fft_len);
    return (wanted + 63) / 64 * 64;
}

} // namespace gr::dfrc

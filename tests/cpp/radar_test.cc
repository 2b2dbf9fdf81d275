// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/radar/interval_worker.h"
#include "kernels/radar/reducer.h"
#include "kernels/radar/whole_frame.h"

#include <boost/test/unit_test.hpp>

#include <future>
#include <random>

using namespace gr::dfrc;
using namespace gr::dfrc::radar;

namespace
{

std::vector<cfloat> random_row(int n)
{
    static std::mt19937 generator(1);
    std::normal_distribution<float> normal;
    std::vector<cfloat> row(n);
    for (cfloat& value : row)
        value = {normal(generator), normal(generator)};
    return row;
}

constexpr int n_tx = 3, n_rx = 2, n_frames = 8, n_subcarriers = 12;

/// A frame of 3 sounding and 9 payload symbols.
frame_layout small_layout()
{
    frame_layout layout;
    layout.n_tx = n_tx;
    layout.n_streams = 1;
    layout.fft_len = 16;
    layout.cp_len = 5;
    layout.header_start = layout.pilot_start = layout.payload_start = n_tx;
    layout.payload_end = layout.n_symbols = 12;
    layout.scale = 0.1f;
    for (int k = -n_subcarriers / 2; k < n_subcarriers / 2; ++k)
        layout.subcarriers.push_back(k + (k >= 0));
    layout.known = random_row(layout.n_symbols * n_subcarriers);
    for (cfloat& cell : layout.known)
        cell /= std::abs(cell);
    for (int i = 0; i < n_tx * n_tx * n_subcarriers; i++)
        layout.spreading.push_back(std::polar(
            1.0f, float(two_pi / n_tx * (i / n_subcarriers / n_tx) * (i / n_subcarriers % n_tx))));
    return layout;
}

/// What one antenna sends.
std::vector<cfloat> frames_of(const frame_layout& layout, int tx)
{
    std::vector<cfloat> samples;
    for (int n = 0; n < n_frames * layout.n_symbols; n++) {
        const int symbol = n % layout.n_symbols;
        std::vector<cfloat> cells = random_row(n_subcarriers);
        for (int k = 0; k < n_subcarriers && symbol < n_tx; k++)
            cells[k] = layout.known_row(symbol, 0)[k] * layout.spreading_row(symbol, tx)[k];
        for (int i = -layout.cp_len; i < layout.fft_len; i++) {
            samples.emplace_back();
            for (int k = 0; k < n_subcarriers; k++)
                samples.back() +=
                    cells[k] * std::polar(layout.scale, float(two_pi * i * layout.subcarriers[k] /
                                                              layout.fft_len));
        }
    }
    return samples;
}

/// Reduces the echo of a point at broadside, 3 samples late and turning by 0.01 rad a symbol.
std::unique_ptr<interval> reduced(const frame_layout& layout, int piece, float noise)
{
    static const std::vector<cfloat> sent[] = {frames_of(layout, 0), frames_of(layout, 1),
                                               frames_of(layout, 2)};
    const int length = static_cast<int>(sent[0].size());
    std::vector<cfloat> echo[] = {random_row(length), random_row(length)};
    for (auto& row : echo)
        for (int i = 0; i < length; i++)
            row[i] =
                noise * row[i] + (i < 3 ? 0 : sent[0][i - 3] + sent[1][i - 3] + sent[2][i - 3]) *
                                     std::polar(1.0f, 0.01f * i / layout.symbol_len());
    const cfloat* ports[] = {sent[0].data(), sent[1].data(), sent[2].data(), echo[0].data(),
                             echo[1].data()};

    reducer streams(layout, n_rx, 2 * n_frames);
    for (const side which : {side::sent, side::echo})
        for (int done = 0; done < length;)
            done += streams.read(which, ports + n_tx * (which == side::echo), done,
                                 std::min(piece, length - done));
    auto frames = std::make_unique<interval>(streams.shape, n_frames);
    while (streams.has_frame())
        streams.reduce_frame(*frames);
    frames->select_frames();
    return frames;
}

const frame_layout layout = small_layout();

} // namespace

BOOST_AUTO_TEST_CASE(the_products_equal_their_plain_sums)
{
    constexpr int length = 48, n_in = 5, n_out = 7;
    const auto in = random_row(n_in * length), weights = random_row(n_out * n_in),
               factor = random_row(length);
    const auto start = random_row(n_out * length);
    auto combined = start, modulated = start;
    const rows_in each{in.data(), n_in, length};
    combine(weights.data(), each, length, {combined.data(), n_out, length}, into::add);
    modulate(each, factor.data(), length, {modulated.data(), n_in, length});
    cdouble projected[n_in];
    project(factor.data(), each, length, projected);
    for (int n = 0; n < length; n++) {
        for (int i = 0; i < n_out; i++) {
            cfloat sum = start[i * length + n];
            for (int j = 0; j < n_in; j++)
                sum += weights[i * n_in + j] * each[j][n];
            BOOST_TEST(std::abs(combined[i * length + n] - sum) < 1e-4);
        }
        for (int j = 0; j < n_in; j++) {
            BOOST_TEST(std::abs(modulated[j * length + n] - each[j][n] * factor[n]) < 1e-5);
            projected[j] -= std::conj(factor[n]) * each[j][n];
        }
    }
    for (const cdouble left : projected)
        BOOST_TEST(std::abs(left) < 1e-3);
}

BOOST_AUTO_TEST_CASE(splitting_leaves_out_the_gap_and_clears_the_padding)
{
    constexpr int length = 48, gap = 1;
    const auto cells = random_row(length + gap);
    for (const int count : {12, 32, 42}) {
        std::vector<float> apart(2 * length, 1);
        float energy = split(cells.data(), count, gap, length, apart.data());
        for (int k = 0; k < length; k++) {
            const cfloat expected = k < count ? cells[k + (k >= count / 2) * gap] : 0;
            BOOST_TEST(cfloat(apart[k], apart[length + k]) == expected);
            energy -= abs2(expected);
        }
        BOOST_TEST(std::abs(energy) < 1e-3);
    }
}

BOOST_AUTO_TEST_CASE(the_moments_equal_their_plain_sums)
{
    constexpr int length = 32, n_symbols = 5;
    for (const int n_ports : {3, 4}) {
        const auto cells = random_row(n_symbols * n_ports * length);
        std::vector<float> apart(2 * cells.size());
        for (int row = 0; row < n_symbols * n_ports; row++)
            split(&cells[row * length], length, 0, length, &apart[2 * row * length]);
        std::vector<cfloat> sums(n_ports * n_ports * length), lag(sums.size()),
            total(sums.size(), 1);
        cross_moments({apart.data(), n_ports}, {apart.data(), n_ports}, n_symbols, length,
                      sums.data(), total.data(), lag.data());
        for (int i = 0; i < static_cast<int>(sums.size()); i++) {
            const int k = i % length, left = i / length / n_ports, right = i / length % n_ports;
            for (int n = 0; n < n_symbols; n++) {
                const cfloat product = cells[(n * n_ports + left) * length + k] *
                                       std::conj(cells[(n * n_ports + right) * length + k]);
                sums[i] -= product;
                total[i] -= product;
                lag[i] -= product * (n - 2.0f);
            }
            BOOST_TEST(std::abs(sums[i]) + std::abs(total[i] - 1.0f) + std::abs(lag[i]) < 1e-3);
        }
    }
}

BOOST_AUTO_TEST_CASE(the_statistics_do_not_depend_on_how_the_streams_are_cut)
{
    const auto whole = reduced(layout, 100000, 0), cut = reduced(layout, 13, 0);
    BOOST_TEST(whole->symbols_used() == n_frames * layout.n_symbols);
    BOOST_TEST(std::equal(whole->moments[0], whole->moments[n_frames * whole->shape.n_parts()],
                          cut->moments[0]));
}

BOOST_AUTO_TEST_CASE(the_whole_frame_finds_a_point_beside_flat_leakage_and_beside_any_still_echo)
{
    // Ranges are in samples, and speeds in radians a symbol.
    const double turn = two_pi / layout.n_symbols;
    const geometry axes{
        n_frames,   layout.n_symbols, -two_pi / layout.fft_len,    1,   0, 0.3, layout.subcarriers,
        {3, 0, -3}, {1.5, -1.5},      {1.3, turn / n_frames, 0.7}, turn};
    const auto frames = reduced(layout, 1000, 0.01f);
    const whole_frame symbols(axes, *frames);
    const rows<cfloat> no_still_echo(n_rx * n_tx, frames->shape.width);
    BOOST_TEST(std::abs(symbols.unfold(no_still_echo, {3, 0.01 + turn, 0}, 1, {}) - 0.01) < 1e-9);
    for (const auto& shapes : {still_shapes{std::vector<double>(n_subcarriers, 1)}, {}}) {
        const point place = symbols.refine(shapes, {{3.2, 0.014, 0.1}}, 1e-3, 10).at(0).place;
        BOOST_TEST(std::abs(place[range] - 3) < 0.02);
        BOOST_TEST(std::abs(place[speed] - 0.01) < 0.001);
        BOOST_TEST(std::abs(place[sine]) < 0.01);
    }
}

BOOST_AUTO_TEST_CASE(the_worker_keeps_order_and_its_pool_and_drops_only_when_asked)
{
    std::promise<void> resume;
    const auto resumed = resume.get_future().share();
    std::vector<int64_t> done;
    int made = 0;
    interval_worker worker(
        3, [&] { return ++made, std::make_unique<interval>(frame_shape(layout, n_rx), 1); },
        [&](interval& cells) { resumed.wait(), done.push_back(cells.first_frame); });
    const auto submit = [&](int64_t frame, bool may_drop) {
        auto cells = worker.acquire();
        cells->first_frame = frame;
        return worker.submit(std::move(cells), may_drop);
    };
    BOOST_CHECK(submit(0, false) && submit(1, false) && !submit(2, true));
    resume.set_value();
    BOOST_CHECK(submit(3, false) && submit(4, false));
    worker.drain();
    BOOST_CHECK((done == std::vector<int64_t>{0, 1, 3, 4}));
    BOOST_CHECK_EQUAL(made, 3);
}

// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/radar/cube_points.h"
#include "kernels/radar/interval_worker.h"
#include "kernels/radar/reducer.h"
#include "kernels/radar/spectrum.h"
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

/// Rows of `length` cells, each as its real parts and then its imaginary ones.
std::vector<float> apart(const std::vector<cfloat>& cells, int length)
{
    std::vector<float> out(2 * cells.size());
    for (size_t i = 0; i < cells.size(); i++) {
        out[i + i / length * length] = cells[i].real();
        out[i + i / length * length + length] = cells[i].imag();
    }
    return out;
}

template <class T>
double distance(const std::vector<T>& a, const std::vector<T>& b)
{
    double most = 0;
    for (size_t i = 0; i < a.size(); i++)
        most = std::max<double>(most, std::abs(a[i] - b.at(i)));
    return most;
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
std::unique_ptr<interval> reduced(const frame_layout& layout, int piece, float noise,
                                  bool skim = false)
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
                                 std::min(piece, length - done), skim);
    auto frames = std::make_unique<interval>(streams.shape, n_frames);
    frames->clear(0, skim);
    while (streams.has_frame())
        streams.reduce_frame(*frames);
    frames->select_frames();
    return frames;
}

const frame_layout layout = small_layout();

} // namespace

BOOST_AUTO_TEST_CASE(the_products_equal_their_plain_sums)
{
    constexpr int length = 40, n_in = 5, n_out = 7;
    const auto in = random_row(n_in * length), weights = random_row(n_out * n_in),
               factor = random_row(length);
    std::vector<cfloat> combined(n_out * length), modulated(n_in * length);
    const rows_in each{in.data(), n_in, length};
    combine(weights.data(), each, length, {combined.data(), n_out, length});
    modulate(each, factor.data(), length, {modulated.data(), n_in, length});
    const reals_in reals{parts(in.data()), n_in, length};
    const std::vector<float> split = apart(factor, length);
    cdouble projected[n_in];
    project(&split[0], &split[length], reals, length, projected);
    for (int n = 0; n < length; n++) {
        for (int i = 0; i < n_out; i++) {
            cfloat sum = 0;
            for (int j = 0; j < n_in; j++)
                sum += weights[i * n_in + j] * each[j][n];
            BOOST_TEST(std::abs(combined[i * length + n] - sum) < 1e-4);
        }
        for (int j = 0; j < n_in; j++) {
            BOOST_TEST(std::abs(modulated[j * length + n] - each[j][n] * factor[n]) < 1e-5);
            projected[j] -= factor[n] * reals[j][n];
        }
    }
    for (const cdouble left : projected)
        BOOST_TEST(std::abs(left) < 1e-3);
}

BOOST_AUTO_TEST_CASE(the_turned_sums_equal_their_plain_sums)
{
    constexpr int length = 24, n_in = 5;
    for (const int n_rows : {3, 4})
        for (const int n_sums : {1, 2, 3}) {
            const int size = n_rows * length;
            const auto in = random_row(n_in * size), weights = random_row(n_sums * n_in),
                       ramp = random_row(length);
            const reals_in each{parts(in.data()), n_in, 2 * size};
            std::vector<cfloat> expected = random_row(n_sums * size);
            std::vector<float> sums = apart(expected, length);
            add_turned(weights.data(), n_sums, each, n_rows, length, ramp.data(), sums.data());
            for (int i = 0; i < n_sums * size; i++)
                for (int p = 0; p < n_in; p++)
                    expected[i] +=
                        ramp[i % length] * weights[i / size * n_in + p] * each[p][i % size];
            BOOST_TEST(distance(sums, apart(expected, length)) < 1e-4);
        }
}

BOOST_AUTO_TEST_CASE(packing_leaves_out_the_gap_and_clears_the_padding)
{
    constexpr int length = 48, gap = 1;
    const auto cells = random_row(2 * (length + gap));
    const std::vector<float> bins = apart(cells, length + gap);
    for (const int count : {12, 32, 42}) {
        std::vector<float> packed(4 * length, 1);
        float energy = pack({bins.data(), 4, length + gap}, count, gap, 2, length, packed.data());
        std::vector<cfloat> expected(2 * length);
        for (int port = 0; port < 2; port++)
            for (int k = 0; k < count; k++)
                energy -=
                    abs2(expected[port * length + k] =
                             2.0f * cells[port * (length + gap) + k + (k >= count / 2) * gap]);
        BOOST_TEST(packed == apart(expected, length));
        BOOST_TEST(std::abs(energy) < 1e-2);
    }
}

BOOST_AUTO_TEST_CASE(a_symbol_s_parts_are_its_plain_dft)
{
    for (const int n : {24, 64}) {
        frame_layout sizes = layout;
        sizes.fft_len = n;
        const auto window = random_row(n);
        std::vector<float> bins(2 * n);
        symbol_demodulator(sizes).transform_apart(window.data(), &bins[0], &bins[n]);
        std::vector<cfloat> expected(n);
        for (int k = 0; k < n; k++)
            for (int i = 0; i < n; i++)
                expected[k] += window[i] * cfloat(std::polar(1.0, -two_pi * (k - n / 2) * i / n));
        BOOST_TEST(distance(bins, apart(expected, n)) < 1e-4);
    }
}

BOOST_AUTO_TEST_CASE(the_moments_equal_their_plain_sums)
{
    constexpr int length = 24, n_symbols = 5;
    for (const int n : {1, 3, 4}) {
        const auto cells = random_row(n_symbols * n * length);
        const std::vector<float> stored = apart(cells, length);
        const symbol_run x{stored.data(), n};
        std::vector<float> cross(2 * n * n * length), own(n * n * length), lag(own.size(), 1);
        cross_moments(x, x, n_symbols, length, cross.data());
        own_moments(x, n_symbols, length, own.data(), lag.data());
        std::vector<cfloat> expected(own.size());
        for (int i = 0; i < n * n * length; i++) {
            const int k = i % length, left = i / length / n, right = i / length % n;
            for (int symbol = 0; symbol < n_symbols; symbol++) {
                const cfloat product = cells[(symbol * n + left) * length + k] *
                                       std::conj(cells[(symbol * n + right) * length + k]);
                const float part = left >= right ? product.real() : -product.imag();
                expected[i] += product;
                own[i] -= part;
                lag[i] -= part * (symbol - 2);
            }
            BOOST_TEST(std::abs(own[i]) + std::abs(lag[i] - 1) < 1e-3);
        }
        BOOST_TEST(distance(cross, apart(expected, length)) < 1e-4);
    }
}

BOOST_AUTO_TEST_CASE(a_cube_s_spectrum_is_its_plain_dft)
{
    const spectrum_shape shape{5, 2, 3, 6, 7};
    const auto cube = random_row(5 * 2 * 3);
    const float window[] = {1, 2, 3, 4, 5};
    const band_slots slots{{{{0, 2}}, {{0, {0, 1}}, {1, 0.5}}, {{1, 3}}}};
    std::vector<cfloat> cells(6 * 7 * 3), expected(cells.size());
    std::vector<float> power(6 * 7), mean(power.size());
    transform_cube(cube.data(), shape, window, slots, cells.data(), power.data());
    for (int i = 0; i < 6 * 7 * 3; i++) {
        for (int t = 0; t < 5; t++)
            for (int slot = 0; slot < 3; slot++)
                for (const auto& [tone, weight] : slots.terms[slot])
                    expected[i] += cube[(2 * t + tone) * 3 + i % 3] * weight *
                                   std::polar<float>(window[t], two_pi * (i / 21 * t / 6.0 +
                                                                          i / 3 % 7 * slot / 7.0));
        mean[i / 3] += abs2(expected[i]) / 3;
    }
    BOOST_TEST(distance(cells, expected) < 1e-3);
    BOOST_TEST(distance(power, mean) < 0.1);
}

BOOST_AUTO_TEST_CASE(a_cube_less_its_own_point_and_still_echo_is_empty)
{
    const cube_axes axes{
        {-1, 0, 1, 2, 3}, {1, 1, 0, 1, 1}, {-1, 0, 1}, {9, 9, 9}, {1, -1}, {0}, {0}, {}, {}, {}};
    const point place{0.7, 3.1, 0.4};
    const auto still = random_row(3 * 2);
    std::vector<cfloat> cube, rest(5 * 3 * 2), found(still.size());
    for (int i = 0; i < 5 * 3 * 2; i++)
        cube.push_back(still[i % 6] + std::polar<float>(2, 9 * place[speed] * axes.time_s[i / 6] +
                                                               axes.by_range[i / 2 % 3] * 0.7 +
                                                               axes.rx_phase[i % 2] * 0.4));
    cube_points points(cube.data(), axes);
    const auto [gram, matched, energy] = points.subtract({place}, {0});
    BOOST_TEST(std::abs(matched[0] / gram[0] - 2.0) < 1e-4);
    for (int term = 1; term < 4; term++)
        BOOST_TEST(std::abs(matched[term] - 2.0 * gram[4 * term]) < 1e-2);
    BOOST_TEST(std::abs(energy - 4 * gram[0].real()) < 1e-2);
    BOOST_TEST(points.subtract({place}, {2}).energy < 1e-7);
    points.read(rest.data(), found.data());
    BOOST_TEST(distance(found, still) < 1e-4);
}

BOOST_AUTO_TEST_CASE(a_skimmed_interval_has_the_same_soundings_and_a_sample_of_the_payload)
{
    const auto whole = reduced(layout, 1000, 0), skimmed = reduced(layout, 13, 0, true);
    BOOST_TEST(std::equal(whole->sounding[0], whole->sounding[n_frames], skimmed->sounding[0]));
    BOOST_TEST(skimmed->symbols_used() == n_frames * n_tx);
    BOOST_TEST(skimmed->payload_symbols == n_frames * 4);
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
    std::shared_ptr<interval> kept;
    interval_worker worker(frame_shape(layout, n_rx), 1, [&](interval& cells) {
        resumed.wait();
        done.push_back(cells.first_frame);
        kept = kept ? kept : cells.shared_from_this();
    });
    int made = 0;
    const auto submit = [&](int64_t frame, bool may_drop) {
        auto cells = worker.acquire();
        made += !std::exchange(cells->anything_sent, true);
        cells->first_frame = frame;
        return worker.submit(std::move(cells), may_drop);
    };
    for (int frame = 0; frame < 10; frame++) {
        BOOST_CHECK_EQUAL(submit(frame, frame == 4), frame != 4);
        if (frame == 4)
            resume.set_value();
    }
    worker.reset();
    BOOST_CHECK((done == std::vector<int64_t>{0, 1, 2, 3, 5, 6, 7, 8, 9}));
    BOOST_CHECK_EQUAL(kept->first_frame, 0);
    BOOST_CHECK_LE(made, 6);
}

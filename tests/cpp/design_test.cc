// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/adaptation/eigenmodes.h"
#include "kernels/adaptation/loading.h"
#include "kernels/adaptation/prediction.h"
#include "kernels/design/algebra.h"
#include "kernels/design/ar_max.h"
#include "kernels/design/interior.h"
#include "kernels/design/products.h"
#include "kernels/design/secular.h"
#include "kernels/design/spectra.h"
#include "kernels/design/uncertainty.h"
#include "kernels/design/water_filling.h"

#include <boost/test/unit_test.hpp>

#include <limits>
#include <random>
#include <vector>

using namespace gr::dfrc::design;
namespace adaptation = gr::dfrc::adaptation;

namespace
{

matrices gaussian(size_t count, size_t rows, size_t cols)
{
    std::mt19937 random(count + rows + cols);
    std::normal_distribution<double> normal;
    matrices made{count, rows, cols};
    for (gr::dfrc::cdouble& cell : made.cells)
        cell = {normal(random), normal(random)};
    return made;
}

/// Counts that fill the lanes and that do not, with odd and even matrices.
template <class Check>
void for_each_channel(Check check)
{
    for (size_t count : {1, 4, 7})
        for (size_t rows : {1, 2, 5})
            for (size_t cols : {1, 4, 7})
                check(gaussian(count, rows, cols));
}

} // namespace

BOOST_AUTO_TEST_CASE(the_log_determinant_is_the_sum_over_the_modes)
{
    for_each_channel([](const matrices& h) {
        matrices left{h.count, h.rows, std::min(h.rows, h.cols)};
        std::vector<double> gains(h.count * left.cols);
        modes(h, gains.data(), left.out());
        double sum = 0;
        for (double gain : gains)
            sum += std::log1p(3 * gain);
        BOOST_CHECK_CLOSE(mean_log_det(h, 3), sum / h.count, 1e-9);
    });
}

BOOST_AUTO_TEST_CASE(a_matched_precoder_scales_each_eigenvector_by_its_value)
{
    for_each_channel([](const matrices& h) {
        matrices square{h.count, h.rows, h.rows}, vectors = square, heard = square;
        matrices precoder{h.count, h.cols, h.rows}, nothing{1, 1, h.rows};
        std::vector<double> values(h.count * h.rows);
        gram(h, square.out());
        eigh(square, values.data(), vectors.out());
        combine(h, vectors, gaussian(1, h.cols, 1), nothing, precoder.out());
        align_phases(precoder.out());
        matmul(h, precoder, heard.out());
        for (size_t i = 0; i < heard.cells.size(); i++) {
            const double value = values[i / (h.rows * h.rows) * h.rows + i % h.rows];
            BOOST_CHECK_SMALL(std::abs(heard.cells[i]) - value * std::abs(vectors.cells[i]), 1e-10);
        }
    });
}

BOOST_AUTO_TEST_CASE(ar_max_spends_its_power_and_turning_its_streams_keeps_it)
{
    for_each_channel([](const matrices& estimate) {
        const size_t n = std::min(estimate.rows, estimate.cols), n_beams = std::min<size_t>(n, 2);
        matrices h = estimate, x{h.count, h.rows, n}, y{h.count, n_beams, n};
        matrices precoder{h.count, h.cols, n}, turned = precoder, drawn{6 * h.count, h.rows, n};
        raise_modes(estimate, 0.1, h.out());
        const matrices beams = gaussian(1, h.cols, n_beams);
        ar_max_weights({h, product(h, beams), beams, 0.1, 0.5, 2, true, true}, x.out(), y.out());
        combine(h, x, beams, y, precoder.out());
        const matrices heard = product(h, precoder);
        adaptation::to_eigenmodes(heard, precoder, 0.3, turned.out());
        const auto* cells = turned.cells.data();
        BOOST_CHECK_CLOSE(overlap(cells, cells, turned.cells.size()), 2.0 * h.count, 1e-8);

        add_errors(heard, precoder, gaussian(3, h.rows, h.cols), 0.5, drawn.cells.data());
        const auto pair = drawn.cells.back() + drawn.cells[drawn.cells.size() / 2 - 1];
        BOOST_CHECK_SMALL(std::abs(pair - 2.0 * heard.cells.back()), 1e-12);
    });
}

BOOST_AUTO_TEST_CASE(a_lone_report_is_turned_and_then_shrunk_by_its_noise)
{
    const int64_t subcarriers[] = {-2, -1, 1, 2};
    const matrices earlier = gaussian(4, 1, 3);
    matrices later = earlier, turned = earlier, predicted = earlier;
    later.each([&](auto& cell, size_t k, size_t, size_t) {
        cell *= std::polar(1.0, 1 + 0.7 * subcarriers[k]);
    });
    adaptation::turn_to(earlier.cells.data(), 1, later.cells.data(), subcarriers, 4, 3,
                        turned.cells.data());
    const double one = 1, half = 0.5, two = 2, steady[] = {1, 0, 0};
    adaptation::predict(gr::dfrc::parts(turned.cells.data()), 24, &one,
                        {1, 1, 1, &one, &half, &two, steady, &one, 0, 0}, 0,
                        gr::dfrc::parts(predicted.cells.data()));
    BOOST_CHECK_SMALL(std::abs(2.0 * predicted.cells.back() - later.cells.back()), 1e-6);
}

BOOST_AUTO_TEST_CASE(any_sinr_finds_a_row_and_only_the_good_cell_is_loaded)
{
    const double table[] = {0, 1, 2, 0, 0, 0}, limit = 0.1;
    const double sinr[] = {std::numeric_limits<double>::infinity(), 0, -1, std::nan("")};
    const int64_t sizes[] = {1, 3}, rates[] = {60, 0};
    const uint8_t modulations[] = {0, 1, 2};
    double losses[4 * 3];
    uint8_t bits[2];
    adaptation::mean_losses(sinr, 1, 4, {table, 2, 3, 0, 10}, losses);
    const auto totals = adaptation::load_bits(
        {losses, 1, 3, 2, 1, sizes, modulations, &limit, rates, 0.98, 0}, bits);
    BOOST_CHECK(totals.rate == 60 && bits[0] == 2 && bits[1] == 0);
}

BOOST_AUTO_TEST_CASE(the_moment_of_a_channel_within_the_beams_holds_all_the_power)
{
    for_each_channel([](const matrices& h) {
        const size_t q = h.cols;
        matrices base{h.count, h.rows, h.rows}, identity{1, q, q}, moment = identity;
        for (size_t i = 0; i < q; i++)
            identity.cells[i * q + i] = 1;
        const std::vector<double> lift(q, 1.0);
        const whitened_channel channel{base, h, 1, identity.cells.data(), lift.data()};
        const double stretch = -1; // undoes the direction, so nothing changes along it
        double curvature = 1, trace = 0;
        const filling mean =
            fill_modes(channel, &stretch, identity, moment.cells.data(), &curvature);
        for (size_t i = 0; i < q; i++)
            trace += moment.cells[i * q + i].real();
        BOOST_CHECK_SMALL(trace - mean.power, 1e-12);
        BOOST_CHECK_SMALL(curvature, 1e-20);
    });
}

BOOST_AUTO_TEST_CASE(the_ridge_grows_only_until_the_budget_is_met)
{
    const std::vector<double> weights{9, 0, 16}, poles{1, 0, 2};
    BOOST_CHECK_CLOSE(least_ridge(weights.data(), poles.data(), 3, 2, 0), 2.0, 1e-9);
    BOOST_TEST(least_ridge(weights.data(), poles.data(), 3, 20, 0) == 0);
}

BOOST_AUTO_TEST_CASE(water_stays_below_high_floors)
{
    const std::vector<double> floors{1, std::numeric_limits<double>::infinity(), 2, 9, 2};
    const std::vector<double> widths{1, 1, 2, 1, 1}, expected{2, 0, 2, 0, 1};
    std::vector<double> filled(5);
    water_fill(floors.data(), widths.data(), 5, 5, filled.data());
    BOOST_TEST(filled == expected);
}

BOOST_AUTO_TEST_CASE(the_interior_point_method_stops_at_the_edge_of_the_cone)
{
    // The least (x₀ − 1)² + (x₁ + 2)² with x ≥ 0 is at (1, 0), where the multipliers are 0 and 4.
    const auto function = [](const numbers& x) {
        const double a = x[0] - 1, b = x[1] + 2;
        return terms{a * a + b * b, {2 * a, 2 * b}, {2, 0, 0, 2}};
    };
    matrices one(1, 1, 1), ones(2, 1, 1);
    one.cells = {1};
    ones.cells = {1, 1};
    const minimum found = minimize(function, {{0, 2, one}}, {{3, 3}, {ones}}, 1e-9, 1e-9, 100);
    BOOST_TEST(found.converged);
    BOOST_CHECK_CLOSE(found.point.x[0], 1.0, 1e-6);
    BOOST_CHECK_SMALL(found.point.x[1], 1e-8);
    BOOST_CHECK_CLOSE(found.point.multipliers[0].cells[1].real(), 4.0, 1e-6);
}

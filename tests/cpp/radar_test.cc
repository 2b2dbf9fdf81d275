// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/radar/cell_reader.h"
#include "kernels/radar/interval_worker.h"
#include "kernels/radar/moments.h"
#include "kernels/radar/residual.h"

#include <boost/test/unit_test.hpp>

#include <future>
#include <numeric>
#include <random>

using namespace gr::dfrc;
using namespace gr::dfrc::radar;

namespace
{

constexpr int n_tx = 3, n_rx = 2, n_frames = 2;

frame_layout small_layout(int fft_len, int n_subcarriers)
{
    frame_layout layout;
    layout.n_tx = n_tx;
    layout.fft_len = fft_len;
    layout.cp_len = 5;
    layout.n_symbols = run_symbols + 3;
    layout.scale = 0.1f;
    for (int k = -n_subcarriers / 2; k < n_subcarriers / 2; ++k)
        layout.subcarriers.push_back(k + (k >= 0 && n_subcarriers < fft_len));
    return layout;
}

/// Reads the same samples on every port, in pieces of `piece`.
void fill(cell_grid& grid, const frame_layout& layout, const std::vector<cf>& samples, int piece)
{
    cell_reader reader(layout, grid.n_ports, true);
    const std::vector<const cf*> ports(grid.n_ports, samples.data());
    const int length = static_cast<int>(samples.size());
    for (int start = 0; start < length; start += piece)
        reader.read(ports.data(), start, std::min(piece, length - start), start, grid);
}

} // namespace

BOOST_AUTO_TEST_CASE(an_echo_of_the_sent_samples_is_matched_and_cancelled)
{
    for (const auto& [fft_len, n_used] : {std::pair{64, 52}, {64, 64}, {24, 14}, {16, 16}}) {
        const frame_layout layout = small_layout(fft_len, n_used);
        std::vector<cf> samples(n_frames * layout.frame_len());
        std::mt19937 random(1);
        std::normal_distribution<float> normal;
        std::generate(samples.begin(), samples.end(),
                      [&] { return cf(normal(random), normal(random)); });
        interval cells(layout, n_rx, n_frames);
        fill(cells.sent, layout, samples, 37);
        fill(cells.echo, layout, samples, 1000);

        cd first_cell = 0;
        for (int i = 0; i < fft_len; ++i)
            first_cell += cd(samples[layout.cp_len + i]) *
                          std::polar(1.0, -2 * M_PI * i * layout.subcarriers[0] / fft_len);
        first_cell /= layout.scale * fft_len;
        BOOST_CHECK_SMALL(std::abs(cd(cells.sent.at(0, 0)->get(0)) - first_cell), 1e-4);

        const auto& energies = cells.echo.energy;
        const double energy = std::accumulate(energies.begin(), energies.end(), 0.0) / n_rx;
        const std::vector<cf> tx{1, 0, 0}, rx(n_rx, 1), no_still(n_used * n_rx * n_tx);
        const std::vector<double> zeros(n_used);
        const target_waves wave{1, tx.data(), zeros.data(), zeros.data()};

        const int still_size = (n_tx + n_rx) * n_tx, wave_size = (n_tx + n_rx + 3) * 3;
        std::vector<cd> before(n_used * still_size), after = before, sums(n_used * wave_size);
        still_moments(cells, 2, before.data(), after.data());
        wave_moments(cells, wave, tx.data(), 0, sums.data());
        cd still = 0, matched = 0;
        for (int k = 1; k <= n_used; ++k) {
            still += before[k * still_size - 1] + after[k * still_size - 1];
            matched += sums[k * wave_size - 1];
        }
        BOOST_CHECK_CLOSE(still.real(), energy, 1e-3);
        BOOST_CHECK_CLOSE(matched.real(), energy, 1e-3);

        std::vector<cf> sounding(n_frames * n_rx * n_tx * n_used), beam(n_used);
        const echo_model nothing{{}, nullptr, no_still.data()};
        const echo_model exact{wave, rx.data(), no_still.data()};
        BOOST_CHECK_EQUAL(sound_residual(cells, exact, 0, layout.n_symbols, sounding.data()), 0);
        BOOST_CHECK_CLOSE(sound_residual(cells, nothing, 0, layout.n_symbols, sounding.data()),
                          n_rx * energy, 1e-3);
        steer(tx.data(), 1, sounding.data(), n_tx, n_used, beam.data());
        BOOST_CHECK_EQUAL(beam.back(), sounding[n_used - 1]);

        std::vector<cd> by_symbol(cells.n_symbols());
        BOOST_CHECK_CLOSE(probe_residual(cells, nothing, wave, rx.data(), by_symbol.data()), energy,
                          1e-3);
        BOOST_CHECK_CLOSE(by_symbol.back().real(), energies.back(), 1e-3);
    }
}

BOOST_AUTO_TEST_CASE(the_worker_keeps_order_and_its_pool_and_drops_only_when_asked)
{
    const frame_layout layout = small_layout(16, 12);
    std::promise<void> resume;
    const auto resumed = resume.get_future().share();
    std::vector<int64_t> done;
    int made = 0;
    interval_worker worker(
        3, [&] { return ++made, std::make_unique<interval>(layout, n_rx, 1); },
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

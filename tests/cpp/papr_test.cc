// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/link/peak_clipper.h"

#include <boost/test/unit_test.hpp>

#include <numeric>

using namespace gr::dfrc;

BOOST_AUTO_TEST_CASE(an_impulse_over_the_whole_band_is_cut_and_silence_is_kept)
{
    frame_layout layout;
    layout.n_tx = 2, layout.fft_len = 16;
    layout.pilot_start = 1, layout.payload_start = 2, layout.payload_end = layout.n_symbols = 4;
    layout.subcarriers.resize(16);
    std::iota(layout.subcarriers.begin(), layout.subcarriers.end(), -8);

    using symbols = std::vector<peak_clipper::cell>;
    const symbols impulses(9 * 16, 1), silence(9 * 16);
    symbols cut(9 * 16), kept(9 * 16, 1);
    const peak_clipper::cell* in[] = {impulses.data(), silence.data()};
    peak_clipper::cell* out[] = {cut.data(), kept.data()};
    peak_clipper clipper(layout, 6);
    for (int item = 0; item < 9; item++)
        clipper.process(in, out, item);

    const float peak = std::norm(std::accumulate(cut.end() - 16, cut.end(), peak_clipper::cell()));
    BOOST_TEST(peak < 1.1 * 4 * 16);
    BOOST_TEST((kept == silence));
    BOOST_TEST(clipper.totals().clipped == 9u);
}

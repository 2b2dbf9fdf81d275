// SPDX-License-Identifier: GPL-3.0-or-later
// What the link's tests share.
#pragma once

#include "kernels/support/types.h"
#include <gnuradio/dfrc/frame_layout.h>

#include <random>

namespace gr::dfrc
{

using bytes = std::vector<uint8_t>;

/// DFRC_FUZZ_TRIALS lengthens the fuzzing.
inline int n_fuzz_trials()
{
    const char* text = std::getenv("DFRC_FUZZ_TRIALS");
    return text ? std::stoi(text) : 300;
}

inline bytes random_bytes(std::mt19937& rng, size_t size)
{
    bytes data(size);
    std::generate(data.begin(), data.end(), std::ref(rng));
    return data;
}

/// A small 2×2 frame with orthogonal training. The real tables come from Python.
inline frame_layout small_layout(int version)
{
    frame_layout l;
    l.n_tx = l.n_rx = l.n_streams = 2;
    l.frame_version = version;
    l.sample_rate = 1e6;
    l.n_users = 1;
    l.n_groups = 3;
    l.fft_len = 32;
    l.cp_len = 7;
    l.scale = 0.05f;
    l.group_user = {0, 0, 0};
    for (int k = -12; k <= 12; k++)
        if (k) {
            l.group.push_back(l.n_subcarriers() / 8);
            l.subcarriers.push_back(k);
        }
    const int n = l.n_subcarriers();
    l.sounding_start = 2;
    l.header_start = 4;
    l.pilot_start =
        l.header_start +
        ((version == 1 ? header_coded_bits(1, 3, 2) : header_cells(1, 2, 2)) + n - 1) / n;
    l.payload_start = l.pilot_start + 4 / version;
    l.n_symbols = l.payload_end = l.payload_start + 24 * version;

    std::mt19937 rng(0);
    for (int symbol = 0; symbol < l.n_symbols; symbol++)
        for (int i = 0; i < 2; i++)
            for (int k = 0; k < n; k++) {
                const cfloat point = std::polar<float>(1, rng() % 4 * two_pi / 4),
                             cover = i * symbol % 2 ? -1 : 1;
                if (symbol >= l.pilot_start)
                    l.training.push_back(1);
                if (symbol >= l.payload_start && i == 0)
                    l.tracking.push_back(k % 12 == symbol % 12);
                if (symbol < l.pilot_start) {
                    const bool used =
                        i == 0 && symbol < l.header_start && (symbol || l.subcarriers[k] % 2 == 0);
                    l.known.push_back(used ? point : 0);
                    l.spreading.push_back((symbol == 3 ? cover : 1) * std::sqrt(0.5f));
                } else if (symbol < l.payload_start) {
                    l.known.push_back(cover);
                } else {
                    l.known.push_back(k % 12 == symbol % 12 ? point : 0);
                }
            }
    return l;
}

} // namespace gr::dfrc

// SPDX-License-Identifier: GPL-3.0-or-later
// OFDM symbols of 64 bins, transformed in registers together with the steps before and after.
// FFTW serves all other sizes, and is the plain reference.
#pragma once

#include "kernels/support/simd.h"
#include "kernels/support/types.h"

namespace gr::dfrc::dft64
{

inline constexpr int size = 64;

/// exp(−j 2π · row · column / 64), as the factors of a number and of its swapped parts, and with
/// its own parts apart.
struct alignas(max_vector_bytes) turn_table {
    float re[2 * size], im[2 * size], apart[2][size];

    turn_table()
    {
        for (int i = 0; i < size; i++) {
            const cdouble turn = std::polar(1.0, -two_pi * (i / 8) * (i % 8) / size);
            re[2 * i] = re[2 * i + 1] = apart[0][i] = turn.real();
            im[2 * i] = -(im[2 * i + 1] = apart[1][i] = turn.imag());
        }
    }
};

inline const turn_table turns;

/// Whether the functions below may be called.
inline bool serves(int fft_len) { return fft_len == size && simd::enabled(); }

/// out = after · DFT(before · in)
void demodulate(const cfloat* in, const cfloat* before, const cfloat* after, cfloat* out);

/// out = scale · DFT(in), with DC in the middle
void demodulate(const cfloat* in, float scale, cfloat* out);

/// The parts of DFT(in), with DC in the middle.
void transform_apart(const cfloat* in, float* re, float* im);

/// Turns bins with DC in the middle into `scale` times their inverse DFT, after a cyclic prefix.
/// Stops after the first symbol that has a part above `most`, and returns how many had none.
int modulate(const cfloat* bins, int n_symbols, float scale, int cp_len, float most, cfloat* out);

} // namespace gr::dfrc::dft64

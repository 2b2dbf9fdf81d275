// SPDX-License-Identifier: GPL-3.0-or-later
// The 64-point DFT as eight by eight, in registers. It reads the samples where they lie and leaves
// real and imaginary parts apart, which at this size costs FFTW more than the transform does.
#pragma once

#include "lanes.h"

#include <cmath>
#include <cstring>

namespace gr::dfrc::radar
{

class dft64
{
public:
    static constexpr int size = 64;

    dft64()
    {
        for (int k = 0; k < 8; ++k)
            for (int lane = 0; lane < 8; ++lane)
                d_twiddle[k].set(lane, cf(std::polar(1.0, -2 * M_PI * k * order[lane] / size)));
    }

    /// Writes the 64 bins with DC in the middle.
    void operator()(const cf* samples, float* re, float* im) const
    {
        lanes rows[8], columns[8];
        for (int i = 0; i < 8; ++i) {
            floats a, b;
            std::memcpy(&a, samples + 8 * i, sizeof a);
            std::memcpy(&b, samples + 8 * i + 4, sizeof b);
            rows[i] = {__builtin_shufflevector(a, b, 0, 2, 8, 10, 4, 6, 12, 14),
                       __builtin_shufflevector(a, b, 1, 3, 9, 11, 5, 7, 13, 15)};
        }
        dft8(rows);
        for (int k = 1; k < 8; ++k)
            rows[k] = rows[k] * d_twiddle[k];
        transpose<&lanes::re>(rows, columns);
        transpose<&lanes::im>(rows, columns);
        dft8(columns);
        for (int i = 0; i < 8; ++i) {
            std::memcpy(re + 8 * (i ^ 4), &columns[i].re, sizeof(floats));
            std::memcpy(im + 8 * (i ^ 4), &columns[i].im, sizeof(floats));
        }
    }

private:
    /// The sample in each lane after the cheapest shuffle that parts real from imaginary.
    static constexpr int order[8] = {0, 1, 4, 5, 2, 3, 6, 7};

    static lanes times_minus_j(const lanes& a) { return {a.im, -a.re}; }

    static void dft4(lanes& a, lanes& b, lanes& c, lanes& d)
    {
        const lanes sum = a + c, difference = a - c, odd = b + d, turned = times_minus_j(b - d);
        a = sum + odd;
        b = difference + turned;
        c = sum - odd;
        d = difference - turned;
    }

    static void dft8(lanes (&x)[8])
    {
        constexpr float root_half = static_cast<float>(M_SQRT1_2);
        dft4(x[0], x[2], x[4], x[6]);
        dft4(x[1], x[3], x[5], x[7]);
        const lanes even[4] = {x[0], x[2], x[4], x[6]};
        const lanes odd[4] = {x[1], (x[3] + times_minus_j(x[3])) * root_half, times_minus_j(x[5]),
                              (times_minus_j(x[7]) - x[7]) * root_half};
        for (int k = 0; k < 4; ++k) {
            x[k] = even[k] + odd[k];
            x[k + 4] = even[k] - odd[k];
        }
    }

    /// Transposes one part of eight rows, and undoes `order`.
    template <floats lanes::*Part>
    static void transpose(const lanes (&in)[8], lanes (&out)[8])
    {
        floats pairs[8], fours[8];
        for (int i = 0; i < 8; i += 2) {
            const floats &a = in[i].*Part, &b = in[i + 1].*Part;
            pairs[i] = __builtin_shufflevector(a, b, 0, 8, 1, 9, 4, 12, 5, 13);
            pairs[i + 1] = __builtin_shufflevector(a, b, 2, 10, 3, 11, 6, 14, 7, 15);
        }
        for (int i = 0; i < 8; i += 2) {
            const int first = (i & 4) + (i & 2) / 2;
            const floats &a = pairs[first], &b = pairs[first + 2];
            fours[i] = __builtin_shufflevector(a, b, 0, 1, 8, 9, 4, 5, 12, 13);
            fours[i + 1] = __builtin_shufflevector(a, b, 2, 3, 10, 11, 6, 7, 14, 15);
        }
        for (int i = 0; i < 4; ++i) {
            const floats &a = fours[i], &b = fours[i + 4];
            out[order[i]].*Part = __builtin_shufflevector(a, b, 0, 1, 2, 3, 8, 9, 10, 11);
            out[order[i + 4]].*Part = __builtin_shufflevector(a, b, 4, 5, 6, 7, 12, 13, 14, 15);
        }
    }

    lanes d_twiddle[8];
};

} // namespace gr::dfrc::radar

// SPDX-License-Identifier: GPL-3.0-or-later
// Products of single row-major matrices, two complex numbers to a vector.
#pragma once

#include "stack.h"

namespace gr::dfrc::design
{

/// Two complex numbers, laid out as in memory. Unaligned, so it can be read from anywhere.
using pair = double __attribute__((vector_size(32), aligned(8), may_alias));

inline const pair& pair_at(const complex* at) { return *reinterpret_cast<const pair*>(at); }

/// Sums products of complex scalars with a pair. The cross terms are sorted out once, at the end.
struct pair_sum {
    pair by_real{}, by_imag{};

    void add(const complex& scalar, const pair& values)
    {
        by_real += scalar.real() * values;
        by_imag += scalar.imag() * values;
    }

    void add_conjugate(const complex& scalar, const pair& values)
    {
        by_real += scalar.real() * values;
        by_imag -= scalar.imag() * values;
    }

    void store(complex* out) const
    {
        out[0] = {by_real[0] - by_imag[1], by_real[1] + by_imag[0]};
        out[1] = {by_real[2] - by_imag[3], by_real[3] + by_imag[2]};
    }
};

/// Σ a[i] conj(b[i])
inline complex inner(const complex* a, const complex* b, size_t n)
{
    pair straight{}, crossed{};
    for (size_t i = 0; i + 1 < n; i += 2) {
        const pair &x = pair_at(a + i), &y = pair_at(b + i);
        straight += x * y;
        crossed += x * pair{y[1], y[0], y[3], y[2]};
    }
    const complex sum{straight[0] + straight[1] + straight[2] + straight[3],
                      crossed[1] + crossed[3] - crossed[0] - crossed[2]};
    return n % 2 ? sum + a[n - 1] * std::conj(b[n - 1]) : sum;
}

/// out = a aᴴ
inline void gram_of(const complex* a, size_t rows, size_t cols, complex* out)
{
    for (size_t i = 0; i < rows; i++) {
        for (size_t j = 0; j < i; j++) {
            out[i * rows + j] = inner(a + i * cols, a + j * cols, cols);
            out[j * rows + i] = std::conj(out[i * rows + j]);
        }
        out[i * rows + i] = inner(a + i * cols, a + i * cols, cols).real();
    }
}

/// out = a b, where a is rows × depth and b is depth × cols
inline void product_of(const complex* a, const complex* b, size_t rows, size_t depth, size_t cols,
                       complex* out)
{
    for (size_t i = 0; i < rows; i++, a += depth, out += cols) {
        size_t j = 0;
        for (; j + 3 < cols; j += 4) {
            pair_sum first, second;
            for (size_t l = 0; l < depth; l++) {
                first.add(a[l], pair_at(b + l * cols + j));
                second.add(a[l], pair_at(b + l * cols + j + 2));
            }
            first.store(out + j);
            second.store(out + j + 2);
        }
        for (; j + 1 < cols; j += 2) {
            pair_sum sum;
            for (size_t l = 0; l < depth; l++)
                sum.add(a[l], pair_at(b + l * cols + j));
            sum.store(out + j);
        }
        if (j < cols) {
            complex sum = 0;
            for (size_t l = 0; l < depth; l++)
                sum += a[l] * b[l * cols + j];
            out[j] = sum;
        }
    }
}

} // namespace gr::dfrc::design

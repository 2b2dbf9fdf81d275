// SPDX-License-Identifier: GPL-3.0-or-later
// Complex arithmetic on eight neighbouring subcarriers at once.
#pragma once

#include <complex>
#include <cstdint>

namespace gr::dfrc::radar
{

using cf = std::complex<float>;
using cd = std::complex<double>;

constexpr int n_lanes = 8;
using floats = float __attribute__((vector_size(n_lanes * sizeof(float))));

/// One cache line.
struct alignas(2 * sizeof(floats)) lanes {
    floats re, im;

    cf get(int lane) const { return {re[lane], im[lane]}; }

    void set(int lane, cf value)
    {
        re[lane] = value.real();
        im[lane] = value.imag();
    }

    cd sum() const
    {
        cd total = 0;
        for (int lane = 0; lane < n_lanes; ++lane)
            total += get(lane);
        return total;
    }

    /// Adds a b. Each line is one fused multiply-add.
    void add(const lanes& a, const lanes& b)
    {
        re += a.re * b.re;
        im += a.im * b.re;
        re -= a.im * b.im;
        im += a.re * b.im;
    }

    void add(const lanes& a, cf b)
    {
        re += a.re * b.real();
        im += a.im * b.real();
        re -= a.im * b.imag();
        im += a.re * b.imag();
    }

    /// Adds a conj(b).
    void add_conj(const lanes& a, const lanes& b)
    {
        re += a.re * b.re;
        im += a.im * b.re;
        re += a.im * b.im;
        im -= a.re * b.im;
    }
};

inline lanes operator+(const lanes& a, const lanes& b) { return {a.re + b.re, a.im + b.im}; }

inline lanes operator-(const lanes& a, const lanes& b) { return {a.re - b.re, a.im - b.im}; }

inline lanes operator*(const lanes& a, const lanes& b)
{
    return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

inline lanes operator*(const lanes& a, float b) { return {a.re * b, a.im * b}; }

/// Asks for the values `ahead` places on. An interval is larger than the caches, and waiting for
/// memory would otherwise take longer than the arithmetic. They need not exist.
template <class T>
void prefetch(const T* values, int ahead)
{
    const uintptr_t address = reinterpret_cast<uintptr_t>(values) + ahead * sizeof(T);
    __builtin_prefetch(reinterpret_cast<const void*>(address), 0, 2);
}

/// The sum of `count` values, each times its weight.
inline lanes combine(const lanes* values, const cf* weights, int count)
{
    lanes total{};
    for (int i = 0; i < count; ++i)
        total.add(values[i], weights[i]);
    return total;
}

} // namespace gr::dfrc::radar

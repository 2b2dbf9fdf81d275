// SPDX-License-Identifier: GPL-3.0-or-later
// Builds the including file once for each instruction set, with the Highway library.
//
// The file is named *_simd.cc, is compiled on its own, and names itself in DFRC_SIMD_FILE before it
// includes this. vector_ops_simd.cc is the pattern. The plain reference is the same source with
// vectors of one lane. There is no include guard, since every pass must come through here.

#ifndef DFRC_SIMD_CALL
#include "kernels/support/simd.h"
#include "kernels/support/types.h"

// Each target costs compile time, so only those of simd::target are built.
#define HWY_BROKEN_EMU128 1
#if defined(__x86_64__)
#define HWY_COMPILE_ALL_ATTAINABLE
#define HWY_DISABLED_TARGETS (~(HWY_AVX3 | HWY_AVX2 | HWY_SCALAR))
/// The build of `function` for the active target.
#define DFRC_SIMD_CALL(function)                                                                   \
    (::gr::dfrc::simd::active() == ::gr::dfrc::simd::target::avx512 ? N_AVX3::function             \
     : ::gr::dfrc::simd::enabled()                                  ? N_AVX2::function             \
                                                                    : N_SCALAR::function)
#elif defined(__aarch64__)
// NEON is the baseline. To choose it at run time, Highway would mark its functions as needing AES,
// and GCC then cannot inline them into implicit constructors.
#define HWY_DISABLED_TARGETS (HWY_NEON - 1)
#include <hwy/detect_targets.h>
#undef HWY_HAVE_RUNTIME_DISPATCH
#define HWY_HAVE_RUNTIME_DISPATCH 0
#undef HWY_TARGETS
#define HWY_TARGETS (HWY_STATIC_TARGET | HWY_SCALAR)
#define DFRC_SIMD_CALL(function)                                                                   \
    (::gr::dfrc::simd::enabled() ? HWY_STATIC_DISPATCH(function) : N_SCALAR::function)
#else
#define HWY_COMPILE_ONLY_SCALAR
#define DFRC_SIMD_CALL(function) N_SCALAR::function
#endif

#define HWY_TARGET_INCLUDE DFRC_SIMD_FILE
#include <hwy/foreach_target.h>
#endif

#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace gr::dfrc::HWY_NAMESPACE
{

namespace hn = hwy::HWY_NAMESPACE;

/// The tag of a whole vector of T. Highway's operations take one, and `hn::Lanes(tag)` counts.
template <class T>
using whole = hn::ScalableTag<T>;

/// Calls body(tag, i) for i from 0 to n: in whole vectors of T, and then one lane at a time.
template <class T, class Body>
HWY_INLINE void for_each_vector(int n, Body body)
{
    constexpr int lanes = hn::MaxLanes(whole<T>());
    int i = 0;
    for (; i + lanes <= n; i += lanes)
        body(whole<T>(), i);
    if constexpr (lanes > 1)
        for (; i < n; i++)
            body(hn::CappedTag<T, 1>(), i);
}

/// One complex number in each lane of the tag D, with real and imaginary parts apart.
template <class D>
struct complexes {
    using real = hn::TFromD<D>;
    using reals = hn::Vec<D>;
    reals re, im;

    /// One lane needs no shuffle, and GCC 12 for ARM never finishes compiling some such shuffles.
    static constexpr bool is_single = hn::MaxLanes(D()) == 1;

    static HWY_INLINE complexes zero() { return {hn::Zero(D()), hn::Zero(D())}; }

    static HWY_INLINE complexes all(std::complex<real> z)
    {
        return {hn::Set(D(), z.real()), hn::Set(D(), z.imag())};
    }

    static HWY_INLINE complexes load(const std::complex<real>* from)
    {
        if constexpr (is_single)
            return load(parts(from), parts(from) + 1);
        complexes z;
        hn::LoadInterleaved2(D(), parts(from), z.re, z.im);
        return z;
    }

    /// From parts that are stored apart, which needs no shuffle.
    static HWY_INLINE complexes load(const real* re, const real* im)
    {
        return {hn::LoadU(D(), re), hn::LoadU(D(), im)};
    }

    HWY_INLINE void store(std::complex<real>* to) const
    {
        if constexpr (is_single)
            return store(parts(to), parts(to) + 1);
        hn::StoreInterleaved2(re, im, D(), parts(to));
    }

    HWY_INLINE void store(real* to_re, real* to_im) const
    {
        hn::StoreU(re, D(), to_re);
        hn::StoreU(im, D(), to_im);
    }

    HWY_INLINE complexes conj() const { return {re, hn::Neg(im)}; }
    HWY_INLINE reals abs2() const { return hn::MulAdd(re, re, im * im); }

    /// The sum of the lanes.
    HWY_INLINE std::complex<real> sum() const
    {
        return {hn::GetLane(hn::SumOfLanes(D(), re)), hn::GetLane(hn::SumOfLanes(D(), im))};
    }

    /// Adds a · b.
    HWY_INLINE void add(const complexes& a, const complexes& b)
    {
        re = hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, re));
        im = hn::MulAdd(a.re, b.im, hn::MulAdd(a.im, b.re, im));
    }

    HWY_INLINE void add(const complexes& a, const reals& b)
    {
        re = hn::MulAdd(a.re, b, re);
        im = hn::MulAdd(a.im, b, im);
    }

    /// Adds a · conj(b).
    HWY_INLINE void add_conj(const complexes& a, const complexes& b)
    {
        re = hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, re));
        im = hn::NegMulAdd(a.re, b.im, hn::MulAdd(a.im, b.re, im));
    }

    HWY_INLINE complexes operator+(const complexes& b) const { return {re + b.re, im + b.im}; }
    HWY_INLINE complexes operator-(const complexes& b) const { return {re - b.re, im - b.im}; }
    HWY_INLINE complexes operator*(const reals& b) const { return {re * b, im * b}; }

    HWY_INLINE complexes operator*(const complexes& b) const
    {
        return {hn::NegMulAdd(im, b.im, re * b.re), hn::MulAdd(re, b.im, im * b.re)};
    }
};

} // namespace gr::dfrc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

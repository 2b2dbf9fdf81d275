// SPDX-License-Identifier: GPL-3.0-or-later
// Run-time choice between a kernel's AVX2 build and its portable one.
#pragma once

#include <gnuradio/dfrc/api.h>

#if defined(__x86_64__) && defined(__GNUC__)
#define DFRC_HAS_AVX2 1
#define DFRC_TARGET_AVX2 __attribute__((target("avx2,fma")))
#else
#define DFRC_HAS_AVX2 0
#define DFRC_TARGET_AVX2
#endif

namespace gr::dfrc::simd
{

/// True if the CPU has AVX2 and FMA and the fallback was not asked for (DFRC_SIMD=0).
DFRC_API bool enabled();

/// Switches every kernel to the fallback, or back where the CPU allows. For tests.
DFRC_API void set_enabled(bool enable);

template <class Body>
DFRC_TARGET_AVX2 __attribute__((flatten)) void run_avx2(Body& body)
{
    body();
}

/// Runs `body`, a lambda of plain loops, which is inlined and compiled once for each path.
template <class Body>
void dispatch(Body body)
{
    if (enabled())
        run_avx2(body);
    else
        body();
}

} // namespace gr::dfrc::simd

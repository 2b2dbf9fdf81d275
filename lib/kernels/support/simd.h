// SPDX-License-Identifier: GPL-3.0-or-later
// The run-time choice of instruction set, which every vector kernel follows.
//
// There are three ways to a fast loop, in the order to try them: a ready operation from
// vector_ops.h, a plain loop inside simd::dispatch, and a Highway kernel (highway.h).
#pragma once

#include <gnuradio/dfrc/api.h>

#include <atomic>
#include <string>
#include <vector>

namespace gr::dfrc::simd
{

enum class target { plain, neon, avx2, avx512 };

DFRC_API extern std::atomic<target> chosen_target;

/// The best that the CPU has, unless DFRC_SIMD names another or is 0, for the plain one.
inline target active() { return chosen_target.load(std::memory_order_relaxed); }

inline bool enabled() { return active() != target::plain; }

/// Switches every kernel to its plain reference, or back to the best that the CPU has.
DFRC_API void set_enabled(bool enable);

/// The names of the targets that this CPU runs, from "plain" to the best.
DFRC_API std::vector<std::string> target_names();
DFRC_API std::string active_name();

/// Switches every kernel to one of target_names(), or throws std::invalid_argument.
DFRC_API void select(const std::string& name);

#ifdef __x86_64__
#define DFRC_TARGET_AVX2 __attribute__((target("avx2,fma")))
#else
#define DFRC_TARGET_AVX2
#endif

template <class Body>
DFRC_TARGET_AVX2 __attribute__((flatten)) void run_avx2(Body& body)
{
    body();
}

/// Runs `body`, a lambda of plain loops, as the compiler vectorised it: for AVX2 where the CPU has
/// that, and otherwise for the architecture's baseline, which on ARM is NEON.
template <class Body>
void dispatch(Body body)
{
#ifdef __x86_64__
    if (enabled())
        return run_avx2(body);
#endif
    body();
}

} // namespace gr::dfrc::simd

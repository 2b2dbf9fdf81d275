// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/support/simd.h"

#include <atomic>
#include <cstdlib>
#include <string_view>

namespace gr::dfrc::simd
{
namespace
{

bool supported()
{
#if DFRC_HAS_AVX2
    __builtin_cpu_init();
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
#else
    return false;
#endif
}

bool wanted()
{
    const char* setting = std::getenv("DFRC_SIMD");
    return !setting || std::string_view(setting) != "0";
}

std::atomic<bool> active{supported() && wanted()};

} // namespace

bool enabled() { return active.load(std::memory_order_relaxed); }

void set_enabled(bool enable) { active = enable && supported(); }

} // namespace gr::dfrc::simd

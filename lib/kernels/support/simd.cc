// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/support/simd.h"

#include <hwy/targets.h>

#include <cstdlib>
#include <stdexcept>

namespace gr::dfrc::simd
{
namespace
{

std::string name_of(target which)
{
    constexpr const char* names[] = {"plain", "neon", "avx2", "avx512"};
    return names[static_cast<int>(which)];
}

std::vector<target> supported_targets()
{
    std::vector<target> found{target::plain};
#if defined(__x86_64__)
    if (hwy::SupportedTargets() & HWY_AVX2)
        found.push_back(target::avx2);
    if (hwy::SupportedTargets() & HWY_AVX3)
        found.push_back(target::avx512);
#elif defined(__aarch64__)
    found.push_back(target::neon);
#endif
    return found;
}

target initial_target()
{
    const char* variable = std::getenv("DFRC_SIMD");
    const std::string wanted = variable ? variable : "";
    for (const target each : supported_targets())
        if (name_of(each) == (wanted == "0" ? "plain" : wanted))
            return each;
    return supported_targets().back();
}

} // namespace

std::atomic<target> chosen_target{initial_target()};

void set_enabled(bool enable)
{
    chosen_target = enable ? supported_targets().back() : target::plain;
}

std::vector<std::string> target_names()
{
    std::vector<std::string> names;
    for (const target each : supported_targets())
        names.push_back(name_of(each));
    return names;
}

std::string active_name() { return name_of(active()); }

void select(const std::string& name)
{
    std::string known;
    for (const target each : supported_targets()) {
        if (name_of(each) == name) {
            chosen_target = each;
            return;
        }
        known += " " + name_of(each);
    }
    throw std::invalid_argument("this CPU has no vector target '" + name + "'; it has" + known);
}

} // namespace gr::dfrc::simd

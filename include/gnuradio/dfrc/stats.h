// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <variant>

namespace gr::dfrc
{

/// A block's counters and latest readings, by name.
using block_stats = std::map<std::string, std::variant<uint64_t, double>>;

} // namespace gr::dfrc

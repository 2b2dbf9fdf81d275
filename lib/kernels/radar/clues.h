// SPDX-License-Identifier: GPL-3.0-or-later
// What the other echoes say about a direction.
//
// A wall gives an object an image, and echoes that go out to one of the two and come back from the
// other. Those lie halfway between the two in range and speed, and have the geometric mean of their
// powers. Two separate objects have no such echo.
#pragma once

#include "bodies.h"

namespace gr::dfrc::radar
{

/// Fills in the clues of every direction, from the reflectors that the bodies are made of.
void find_clues(const sounding& echo, double noise, const std::vector<reflector>& reflectors,
                std::vector<body>& bodies);

} // namespace gr::dfrc::radar

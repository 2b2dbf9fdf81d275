// SPDX-License-Identifier: GPL-3.0-or-later
#include "codec.h"

#include "convolutional_codec.h"
#include "ldpc_codec.h"

#include <stdexcept>

namespace gr::dfrc
{

std::unique_ptr<codec> make_codec(code_family family)
{
    if (family == code_family::convolutional)
        return std::make_unique<convolutional_codec>();
    if (family == code_family::ldpc)
        return std::make_unique<ldpc_codec>();
    throw std::invalid_argument("there is no code of family " +
                                std::to_string(static_cast<int>(family)));
}

} // namespace gr::dfrc

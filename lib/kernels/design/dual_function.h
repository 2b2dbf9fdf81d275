// SPDX-License-Identifier: GPL-3.0-or-later
// The optimal design's dual; dual_function in design/plain.py is its reference and explains it.
#pragma once

#include "interior.h"

namespace gr::dfrc::design
{

struct DFRC_API dual_function {
    stack gram, heard; ///< H Hᴴ, and H times the beams' orthonormal basis
    double snr;
    stack prices;         ///< K = Σ x[i] prices[i]
    stack changes;        ///< the identity, for a change of λ alone, then each change of B
    const double* mixing; ///< [change][variable]
    const double* budget; ///< [variable]

    terms operator()(const numbers& x) const;
};

} // namespace gr::dfrc::design

// SPDX-License-Identifier: GPL-3.0-or-later
// A primal-dual interior-point method for a smooth convex function of a few variables.
// design/interior.py says what it solves and why it is not a general conic solver.
#pragma once

#include "algebra.h"
#include <gnuradio/dfrc/api.h>

#include <functional>

namespace gr::dfrc::design
{

/// f(x), its gradient and its Hessian.
struct terms {
    double value;
    numbers gradient, hessian;
};

using smooth_function = std::function<terms(const numbers&)>;

/// The blocks S[j] = Σ_i x[first + j · basis.count + i] basis[i], for j below `count`.
struct cone {
    size_t first, count;
    stack basis;

    matrices blocks(const numbers& x) const { return weighted_sums(basis, &x[first], count); }
};

/// The variables, and the multipliers Z of each cone.
struct dual_point {
    numbers x;
    std::vector<matrices> multipliers;
};

struct minimum {
    dual_point point;
    numbers values;     ///< f at each step up to `point`
    dual_point restart; ///< where a similar problem can start
    bool converged;
};

/// Minimises from a point inside the cones, to within `gap` of the least value and `tolerance` on
/// the gradient's residual. Where rounding error stops progress sooner, the best point is returned.
DFRC_API minimum minimize(const smooth_function& function, const std::vector<cone>& cones,
                          const dual_point& start, double gap, double tolerance, size_t max_steps);

} // namespace gr::dfrc::design

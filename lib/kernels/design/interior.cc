// SPDX-License-Identifier: GPL-3.0-or-later
#include "interior.h"

#include "scaled_cone.h"

#include <Eigen/Cholesky>

#include <optional>

namespace gr::dfrc::design
{
namespace
{

constexpr double rounding = 1e-14;

double dot(const numbers& a, const numbers& b) { return design::dot(a.data(), b.data(), a.size()); }

/// a + weight b
numbers plus(numbers a, double weight, const numbers& b)
{
    add_scaled(b.data(), weight, b.size(), a.data());
    return a;
}

/// Our rows are Eigen's columns, so its upper triangle is our lower one.
using symmetric_factors = Eigen::LDLT<Eigen::MatrixXd, Eigen::Upper>;

numbers solved(const symmetric_factors& factors, numbers side)
{
    Eigen::Map<Eigen::VectorXd> x(side.data(), side.size());
    factors.solveInPlace(x);
    return side;
}

struct direction {
    numbers dx;
    std::vector<scaled_cone::move> moves;
    double reach_of_S, reach_of_Z; ///< the steps that would take each to the boundary
    double gap = 0, descent = 0;   ///< the gap it aims at, and the barrier function's slope
};

/// Newton's equations at one point.
class newton
{
public:
    newton(const std::vector<cone>& shapes, const dual_point& point, const terms& f) : d_f(f)
    {
        for (size_t c = 0; c < shapes.size(); c++) {
            cones.emplace_back(shapes[c], point.x, point.multipliers[c]);
            gap += cones[c].gap();
            order += cones[c].order();
        }
        d_residual = downhill(powers(1, 1));
        for (const double each : d_residual)
            error = std::abs(each) <= error ? error : std::abs(each);
    }

    /// Mehrotra's predictor and corrector. There is none if the equations are singular.
    std::optional<direction> step(double least_gap) const
    {
        const symmetric_factors factors = factorise();
        if (!factors.vectorD().allFinite() || (factors.vectorD().array() == 0).any())
            return {};
        const auto toward = [&](const std::vector<matrices>& aims) {
            return along(solved(factors, downhill(aims)), aims);
        };
        const direction guess = toward(powers(0, 0));
        const double of_S = std::min(guess.reach_of_S, 1.0), of_Z = std::min(guess.reach_of_Z, 1.0);
        double reached = 0;
        for (size_t c = 0; c < cones.size(); c++)
            reached += cones[c].gap_after(guess.moves[c], of_S, of_Z);

        // The gap may not outrun what f has still to gain or the residual, or the steps jam.
        const double to_gain = dot(solved(factors, d_residual), d_residual);
        const double aimed_gap =
            std::max({gap * std::clamp(std::pow(reached / gap, 2), 1e-3, 1.0),
                      std::min(0.1 * to_gain, 10 * gap), gap * std::min(error, 1.0), least_gap});
        const std::vector<matrices> central = powers(aimed_gap / order, -1);
        const numbers slope = downhill(central);
        std::vector<matrices> corrected;
        for (size_t c = 0; c < cones.size(); c++)
            corrected.push_back(cones[c].corrected_aim(aimed_gap / order, guess.moves[c]));
        direction found = toward(corrected);
        if (std::min(found.reach_of_S, found.reach_of_Z) < 0.9 * std::min(of_S, of_Z) ||
            dot(slope, found.dx) <= 0)
            found = toward(central);
        found.gap = aimed_gap;
        found.descent = dot(slope, found.dx);
        return found;
    }

    std::vector<scaled_cone> cones;
    double gap = 0, order = 0, error = 0;

private:
    std::vector<matrices> powers(double factor, int exponent) const
    {
        std::vector<matrices> blocks;
        for (const scaled_cone& each : cones)
            blocks.push_back(each.power(factor, exponent));
        return blocks;
    }

    /// S*(aims) − ∇f
    numbers downhill(const std::vector<matrices>& aims) const
    {
        numbers total = plus(numbers(d_f.gradient.size()), -1, d_f.gradient);
        for (size_t c = 0; c < cones.size(); c++)
            cones[c].add_traces(aims[c], total);
        return total;
    }

    symmetric_factors factorise() const
    {
        const size_t n = d_f.gradient.size();
        numbers hessian = d_f.hessian;
        for (const scaled_cone& each : cones)
            each.add_hessian(hessian, n);
        for (size_t i = 0; i < n; i++)
            hessian[i * n + i] *= 1 + rounding;
        return symmetric_factors(Eigen::Map<Eigen::MatrixXd>(hessian.data(), n, n));
    }

    direction along(const numbers& dx, const std::vector<matrices>& aims) const
    {
        std::vector<scaled_cone::move> moves;
        double fall_of_S = 1e-100, fall_of_Z = 1e-100;
        for (size_t c = 0; c < cones.size(); c++) {
            moves.push_back(cones[c].toward(dx, aims[c]));
            for (size_t i = 0; i < cones[c].order(); i++) {
                fall_of_S = std::max(fall_of_S, -moves[c].rates_of_S[i]);
                fall_of_Z = std::max(fall_of_Z, -moves[c].rates_of_Z[i]);
            }
        }
        return {dx, std::move(moves), 1 / fall_of_S, 1 / fall_of_Z};
    }

    const terms& d_f;
    numbers d_residual;
};

/// Takes one step, shortened until f − μ ln det S falls, and returns whether it ever did.
bool advance(const smooth_function& function, const newton& here, double least_gap,
             dual_point& point, terms& f)
{
    constexpr int max_halvings = 20;
    const std::optional<direction> way = here.step(least_gap);
    if (!way)
        return false;
    const double fraction = 1 - std::clamp(0.2 * way->gap / here.gap, 0.005, 0.1);
    const double largest = *std::max_element(point.x.begin(), point.x.end());
    const double ceiling = f.value + 10 * rounding * (std::abs(f.value) + largest);
    double step = std::min(fraction * way->reach_of_S, 1.0);
    for (int halving = 0; halving < max_halvings; halving++, step /= 2) {
        const numbers moved = plus(point.x, step, way->dx);
        terms there = function(moved);
        double log_det = 0;
        for (const scaled_cone::move& move : way->moves)
            for (const double rate : move.rates_of_S)
                log_det += std::log1p(step * rate);
        if (there.value - way->gap / here.order * log_det <= ceiling - 1e-2 * step * way->descent) {
            point.x = moved;
            for (size_t c = 0; c < here.cones.size(); c++)
                point.multipliers[c] = here.cones[c].multiplier(
                    way->moves[c], std::min(fraction * way->reach_of_Z, 1.0));
            f = std::move(there);
            return true;
        }
    }
    return false;
}

} // namespace

minimum minimize(const smooth_function& function, const std::vector<cone>& cones,
                 const dual_point& start, double gap, double tolerance, size_t max_steps)
{
    constexpr double restart_gaps =
        100; // nearer the boundary, a point is too stiff for another problem
    constexpr size_t patience = 20;
    dual_point point = start;
    terms f = function(start.x);
    minimum best{start, {f.value}, start, false};
    double least = HUGE_VAL;
    size_t steps_to_best = 1;
    for (;;) {
        const newton here(cones, point, f);
        const double distance = std::max(here.error / tolerance, here.gap / gap);
        const size_t steps = best.values.size();
        if (distance < least) {
            best.point = point;
            least = distance;
            steps_to_best = steps;
        }
        if (here.gap > restart_gaps * gap)
            best.restart = point;
        const bool stalled = least < 1e3 && steps > steps_to_best + patience;
        if (least <= 1 || stalled || steps > max_steps ||
            !advance(function, here, 0.3 * gap, point, f))
            break;
        best.values.push_back(f.value);
    }
    best.values.resize(steps_to_best);
    best.converged = least <= 3;
    return best;
}

} // namespace gr::dfrc::design

// SPDX-License-Identifier: GPL-3.0-or-later
#include "explain.h"

#include "kernels/support/vector_ops.h"
#include "patch_search.h"

#include <optional>

namespace gr::dfrc::radar
{
namespace
{

constexpr int most_legs_in_patch = 9, effort_per_patch = 60;
/// Beside a reflector with several legs, nothing with less than this share of its energy is fitted.
constexpr double finest_detail = 2e-3;
/// The ridge for a misfit of all the energy. It keeps close legs from huge, opposed amplitudes.
constexpr double ridge_per_misfit = 0.1;
/// A leg whose bounces have less than this share of its own echo's power is another object.
constexpr double least_bounce_share = 0.05;
/// The search within a patch is finer than the map's and unwindowed, so noise peaks higher there,
/// by less than this many variances.
constexpr double patch_margin = 5;
/// A peak of the map is still there if it keeps this share of the threshold.
constexpr double seed_share = 0.6;
/// A leg has more to fit with than a point, so it must gain this share more. A point becomes a leg
/// if that takes away this share of the misfit.
constexpr double worthwhile_share = 0.1;

/// A leg is tried as two, this many cells to each side, if the misfit is over this share of its
/// energy. They are kept if they leave no more than the last share of that.
constexpr double split_cells = 0.17, faintest_split = 2e-3, split_share = 0.6;
/// An array's errors leave less than the first share of a point's energy, and that is over the
/// second share of the misfit.
constexpr double array_error_share = 0.12, array_error_focus = 0.2;
/// Unlike a near wall's echoes they do not drift against the point, beyond this times the noise.
constexpr double steady_level = 2;

using reflectors = std::vector<reflector>;

reflectors extended(reflectors objects, const addition& more)
{
    if (more.host < 0)
        objects.push_back(reflector::at(more.place));
    else
        objects[more.host].legs.push_back(more.place);
    return objects;
}

/// Drops one leg that the others have made needless, or frees one that shows no bounce.
std::optional<reflectors> simplified(const geometry& axes, const patch_fit& fit, double evidence)
{
    for (int o = 0; o < static_cast<int>(fit.objects.size()); o++) {
        const reflector& object = fit.objects[o];
        const int n = object.n_legs();
        const auto power = [&](int back, int out) {
            return abs2(object.amplitude[back * n + out]);
        };
        for (int leg = n - 1; leg >= 0; leg--) {
            double bounce_evidence = 0, bounce_power = 0, strongest_other = 0;
            for (int other = 0; other < n; other++) {
                if (other == leg)
                    continue;
                bounce_evidence += fit.evidence(o, leg, other) + fit.evidence(o, other, leg);
                bounce_power += power(leg, other) + power(other, leg);
                strongest_other = std::max(strongest_other, power(other, other));
            }
            if (bounce_evidence > evidence && can_share(axes, object, object.legs[leg]) &&
                bounce_power > least_bounce_share * std::min(strongest_other, power(leg, leg)))
                continue;
            const bool stands = fit.evidence(o, leg, leg) > evidence;
            if (stands && n == 1)
                continue;
            reflectors fewer = fit.objects;
            fewer[o].legs.erase(fewer[o].legs.begin() + leg);
            if (stands)
                fewer.push_back(reflector::at(object.legs[leg]));
            if (n == 1)
                fewer.erase(fewer.begin() + o);
            return fewer;
        }
    }
    return std::nullopt;
}

/// Makes a lone point a leg of a stronger reflector, if there are echoes between the two.
std::optional<reflectors> merged(const geometry& axes, const patch_fit& fit, double least_gain)
{
    const int count = static_cast<int>(fit.objects.size());
    std::optional<reflectors> best;
    double most = std::max(least_gain, worthwhile_share * fit.excess());
    for (int guest = 0; guest < count; guest++) {
        const reflector& point = fit.objects[guest];
        for (int host = 0; host < count && point.n_legs() == 1; host++) {
            const reflector& owner = fit.objects[host];
            if (owner.snr <= point.snr || owner.n_legs() >= most_legs ||
                !can_share(axes, owner, point.legs[0]))
                continue;
            reflectors joined = extended(fit.objects, {0, point.legs[0], host});
            joined.erase(joined.begin() + guest);
            if (const double gain = fit.cost - fit.with(joined).cost; gain > most)
                best = std::move(joined), most = gain;
        }
    }
    return best;
}

/// The fit of one patch, as it grows.
class explanation
{
public:
    explanation(const patch& where, const reflectors& known, const explain_limits& limits,
                int& effort)
        : d_patch(where), d_axes(where.echo.axes), d_limits(limits), d_effort(effort),
          d_data(with_echoes(where, known)), d_energy(simd::energy(d_data.data(), where.length())),
          d_fit(fitted(known, simd::energy(where.cells.data(), where.length())))
    {
    }

    /// Adds whatever explains the most, or else the seed. Returns whether anything was worth it.
    bool grow(const std::optional<point>& seed, bool has_room_for_point)
    {
        const double faintest = (d_limits.threshold + patch_margin) * d_limits.noise;
        double needed = std::max(d_limits.floor, faintest);
        int n_legs = 0;
        for (const reflector& object : d_fit.objects) {
            n_legs += object.n_legs();
            if (object.n_legs() > 1)
                needed = std::max(needed, finest_detail * object.snr * d_limits.noise);
        }
        if (n_legs >= most_legs_in_patch || is_array_error())
            return false;

        std::array<addition, 2> options;
        if (n_legs > 0 && d_fit.excess() > needed / 2) {
            if (!d_search)
                d_search.emplace(d_patch);
            options = d_search->best(d_fit, seeks_legs());
        }
        const double most = std::max(options[0].energy, options[1].energy);
        if (most < needed) {
            // The map has judged the seed, by a threshold that is exact.
            if (needed == faintest || n_legs == 0)
                needed = seed_share * d_limits.threshold * d_limits.noise;
            options = {seed ? seen_at(d_patch.nearest(*seed)) : addition{}};
            if (options[0].energy < needed / 2)
                return false;
        }
        options[0].energy *= has_room_for_point;

        std::optional<patch_fit> better;
        double least = d_fit.left() - needed / 2;
        for (addition& more : options) {
            if (more.energy <= most / 2)
                continue;
            if (more.host < 0 && n_legs > 0)
                unfold(more);
            patch_fit larger = fitted(extended(d_fit.objects, more), d_fit.left() - more.energy);
            if (larger.left() < least) {
                least = larger.left() - worthwhile_share * (d_fit.left() - larger.left());
                better = std::move(larger);
            }
        }
        if (!better)
            return false;
        d_fit = std::move(*better);
        if (auto fewer = seeks_legs() ? merged(d_axes, d_fit, faintest) : std::nullopt)
            if (patch_fit joined = fitted(std::move(*fewer), d_fit.left());
                joined.left() < d_fit.left() - needed)
                d_fit = std::move(joined);
        return true;
    }

    /// A wall close by gives a second leg that the fit merges with the first, so that no search
    /// shows it. This tries the strongest leg as two, and returns whether that was better.
    bool split()
    {
        reflectors objects = d_fit.objects;
        const auto by_snr = [](const reflector& a, const reflector& b) { return a.snr < b.snr; };
        const auto object = std::max_element(objects.begin(), objects.end(), by_snr);
        if (object == objects.end() || object->n_legs() >= most_legs || !seeks_legs() ||
            is_array_error() ||
            d_fit.excess() <
                std::max(faintest_split * object->snr, 10 * d_limits.threshold) * d_limits.noise)
            return false;
        const int main = object->legs_by_power()[0];
        object->legs.push_back(point(object->legs[main]));
        object->legs[main][sine] -= split_cells * d_axes.resolution[sine];
        object->legs.back()[sine] += split_cells * d_axes.resolution[sine];
        patch_fit larger = fitted(std::move(objects), d_fit.left() - d_fit.excess() / 2);
        const bool is_better = larger.excess() < split_share * d_fit.excess();
        if (is_better)
            d_fit = std::move(larger);
        return is_better;
    }

    const patch_fit& fit() const { return d_fit; }

private:
    static aligned_vector<cfloat> with_echoes(const patch& where, const reflectors& objects)
    {
        aligned_vector<cfloat> cells = patch_fit::echoes(where, objects);
        simd::scale_add(where.cells.data(), 1, where.length(), cells.data());
        return cells;
    }

    /// Fits reflectors that are expected to leave some energy, without those that prove needless.
    patch_fit fitted(reflectors start, double left) const
    {
        const double noise = d_limits.noise,
                     misfit = std::max(0.0, left - noise * d_patch.freedom());
        const bool is_lone = start.size() == 1 && start[0].n_legs() == 1;
        const double ridge = is_lone ? 0 : (ridge_per_misfit * misfit + noise) / d_energy;
        patch_fit fit(d_patch, d_data.data(), std::move(start), noise, ridge);
        d_effort -= fit.refine(d_limits.most_steps);
        auto fewer = simplified(d_axes, fit, d_limits.threshold / 2);
        return fewer ? fitted(std::move(*fewer), fit.left()) : std::move(fit);
    }

    addition seen_at(const point& place) const
    {
        const patch_fit alone(d_patch, d_fit.residual.data(), {reflector::at(place)},
                              d_limits.noise, 0);
        return {alone.evidence(0, 0, 0) * d_limits.noise, place};
    }

    /// Whether the fit is one point that leaves little but at its own range and speed, as coupling
    /// and the chains' errors make it do. Legs would fit that too, and pull the point aside. A
    /// scene of points is exempt, so that two of them at one range and speed are still told apart.
    bool is_array_error() const
    {
        if (d_fit.objects.size() != 1 || d_fit.objects[0].n_legs() != 1 ||
            !d_patch.echo.background_shapes.empty())
            return false;
        const reflector& object = d_fit.objects[0];
        const double own = d_patch.energy_at(d_fit.residual.data(), object.legs[0]);
        return own > array_error_focus * d_fit.excess() &&
               own < array_error_share * object.snr * d_limits.noise &&
               d_patch.drift_at(d_fit.residual.data(), object.legs[0]) <
                   steady_level * d_patch.echo.n_pairs() * d_limits.noise;
    }

    /// Where the still echo is fitted too, legs would take in any clutter.
    bool seeks_legs() const
    {
        return d_patch.echo.background_shapes.empty() ||
               !d_axes.within(d_patch.centre, {}, HUGE_VAL, 1);
    }

    /// A point close to a known one is taken to have its speed's fold too.
    void unfold(addition& more) const
    {
        const auto is_close = [&](const reflector& object) {
            return d_axes.within(object.main_leg(), more.place, 1.5, 1);
        };
        if (d_limits.unfold && std::none_of(d_fit.objects.begin(), d_fit.objects.end(), is_close))
            more.place[speed] = d_limits.unfold(
                more.place, std::sqrt(more.energy / d_patch.unit_energy()), d_fit.objects);
    }

    const patch& d_patch;
    const geometry& d_axes;
    const explain_limits& d_limits;
    int& d_effort;
    const aligned_vector<cfloat> d_data;
    const double d_energy;
    patch_fit d_fit;
    std::optional<patch_search> d_search;
};

} // namespace

const reflector* nearest_reflector(const geometry& axes, const reflectors& objects,
                                   const point& place)
{
    const reflector* nearest = nullptr;
    double least = 0.85;
    for (const reflector& object : objects) {
        const point centre = patch::centre_for(axes, object.main_leg());
        const double apart =
            std::max(std::abs(axes.cells_apart(place, centre, range)) / patch::range_reach,
                     std::abs(axes.cells_apart(place, centre, speed)) / patch::speed_reach);
        if (apart < least)
            nearest = &object, least = apart;
    }
    return nearest;
}

double explain(sounding& echo, const point& seed, const explain_limits& limits, reflectors& objects,
               reflectors& waiting, int& effort)
{
    const reflector* anchor =
        waiting.empty() ? nearest_reflector(echo.axes, objects, seed) : nullptr;
    patch where(echo, patch::centre_for(echo.axes, anchor ? anchor->main_leg() : seed));
    effort -= effort_per_patch;
    if (!waiting.empty())
        simd::scale_add(patch_fit::echoes(where, waiting).data(), -1, where.length(),
                        where.cells.data());
    reflectors before, others, later;
    for (const reflector& object : objects)
        (where.suits(object.main_leg()) ? before : others).push_back(object);
    reflectors known = before;
    for (const reflector& object : waiting)
        (where.suits(object.main_leg()) ? known : later).push_back(object);
    waiting = std::move(later);

    explanation growing(where, known, limits, effort);
    const patch_fit& fit = growing.fit();
    const auto has_room = [&] {
        return static_cast<int>(others.size() + waiting.size() + fit.objects.size()) <
               limits.max_objects;
    };
    for (std::optional<point> first = seed;
         limits.may_grow && effort > 0 && growing.grow(first, has_room());)
        first.reset();
    if (limits.may_grow && effort > 0 && limits.floor < fit.excess() && growing.split())
        growing.grow(std::nullopt, has_room());

    echo.exchange(before, fit.objects);
    objects = std::move(others);
    objects.insert(objects.end(), fit.objects.begin(), fit.objects.end());
    return simd::energy(where.cells.data(), where.length()) - fit.left();
}

} // namespace gr::dfrc::radar

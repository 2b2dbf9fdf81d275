// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector.h"

#include "explain.h"
#include "kernels/support/vector_ops.h"
#include "patch.h"
#include "whole_frame.h"

#include <optional>

namespace gr::dfrc::radar
{
namespace
{

constexpr int most_rounds = 12, peaks_per_round = 64, effort_per_round = 120;
/// Each pair of points costs a pass over the whole interval, so a crowd keeps the sounding's
/// estimates.
constexpr int effort_per_point = 750;
/// A round takes on the peaks down to this share of its highest, since the weaker ones may be its
/// sidelobes.
constexpr double round_depth = 0.03;
/// No model of an echo is better than this, as a share of the strongest reflector's energy. And
/// single precision cannot show noise below the other share of the whole echo.
constexpr double dynamic_range = 3e-6, noise_floor = 1e-11;
/// Behind a reflector with bounces there are always more, so the same share is larger there, and
/// larger still at its speed and within some cells of it.
constexpr double multipath_range = 3e-4, close_range = 3e-3, bounce_cells = 2.5;
/// A median of the map counts once it is this far over the noise, which chance rarely takes it.
constexpr double raised_level = 2.5;
/// The map's windows cost this factor of an echo's energy.
constexpr double window_loss = 1.85;
/// A peak that could not be explained hides its surroundings, and beyond them its sidelobes.
constexpr double hidden_cells = 2.2, sidelobe_share = 1e-3;
/// A still echo with this many times the noise's power is clutter.
constexpr double clutter_level = 1.3;
/// Points alone are tried again after a rest, which grows by this factor up to the other figure.
constexpr int rest_growth = 8, longest_rest = 512;
/// In clutter, the leakage gets enough terms for its delay and for the filters' droop.
constexpr int delayed_leakage_terms = 4;
/// A still object has this many times the energy of the clutter around it. Those found are kept for
/// some intervals, as they stay where they are.
constexpr double prominence = 5;
constexpr int still_memory_intervals = 8;
/// A peak where a track should be takes the track's fold of speed, except once in this many
/// intervals.
constexpr int unfolding_check_intervals = 4;
/// Estimates from the sounding and the whole frame agree within this many variances, summed.
constexpr double agreement = 40;

struct scan {
    std::vector<body> objects;
    double noise = 0;
};

bool is_hidden(const geometry& axes, const peak& found, const peak& by)
{
    double share = 2;
    for (const axis along : {range, speed})
        if (std::abs(axes.cells_apart(found.place, by.place, along)) > hidden_cells)
            share *= sidelobe_share;
    return found.power < share * by.power;
}

/// Explains the peaks of a sounding, strongest first, until none is left or the effort is spent.
/// The noise is measured unless it is given; speeds are unfolded unless `unfold` is empty.
scan scan_sounding(sounding& echo, search_map& map, const unfolder& unfold, double known_noise,
                   int max_objects, int effort)
{
    const geometry& axes = echo.axes;
    const double threshold = map.grid.threshold;
    const double floor =
        noise_floor * (echo.power() + simd::energy(echo.background[0], echo.channel.length()) /
                                          echo.channel.length());
    std::vector<reflector> objects;
    std::vector<peak> unexplained;
    bool is_settled = false;
    explain_limits limits{0, threshold, 0, max_objects, unfold};
    for (int round = 0;; round++, effort -= effort_per_round) {
        map.compute(echo);
        const double noise = known_noise > 0
                                 ? known_noise
                                 : std::max(floor, std::min(echo.power(), 1.3 * map.noise()));
        double lowest = threshold * noise;
        for (const reflector& object : objects)
            lowest = std::max(lowest, dynamic_range * object.snr * noise);
        const auto is_new = [&](const peak& next) {
            const auto hides = [&](const peak& by) { return is_hidden(axes, next, by); };
            const auto outshines = [&](const reflector& object) {
                const point& leg = object.main_leg();
                const double later = axes.cells_apart(next.place, leg, range);
                const bool is_close = later < bounce_cells &&
                                      axes.within(next.place, leg, HUGE_VAL, patch::speed_reach);
                return object.n_legs() > 1 && later > -1 &&
                       window_loss * next.power <
                           (is_close ? close_range : multipath_range) * object.snr * noise;
            };
            if (std::any_of(objects.begin(), objects.end(), outshines) ||
                std::any_of(unexplained.begin(), unexplained.end(), hides))
                return false;
            const double level = map.level_at(next.place);
            return level < raised_level * noise || next.power > threshold * level;
        };
        std::vector<peak> peaks;
        for (const peak& next : map.peaks(lowest, peaks_per_round))
            if ((peaks.empty() || next.power >= round_depth * peaks[0].power) && is_new(next))
                peaks.push_back(next);
        if (peaks.empty() && !is_settled && objects.size() > 1 && !echo.background_shapes.empty() &&
            unfold) {
            // Each was fitted beside the others' first estimates, which may have left a false
            // point.
            explain_limits nothing_new = limits;
            nothing_new.floor = HUGE_VAL;
            for (const reflector& object : std::vector(objects))
                if (nearest_reflector(axes, objects, object.main_leg()) && effort > 0)
                    explain(echo, object.main_leg(), nothing_new, objects, effort);
            is_settled = true;
            continue;
        }
        if (peaks.empty() || effort <= 0 || round >= most_rounds)
            return {gather(echo, std::move(objects), noise), noise};

        const double depth = round_depth * peaks[0].power;
        limits.noise = noise;
        std::vector<point> visited;
        for (peak next : peaks) {
            // A peak within a patch that was just fitted may be gone.
            const auto is_near = [&](const point& place) {
                return axes.within(place, next.place, patch::range_reach + 1, 2);
            };
            if (effort <= 0 || std::any_of(visited.begin(), visited.end(), is_near))
                continue;
            if (unfold && !nearest_reflector(axes, objects, next.place))
                next.place[speed] = unfold(next.place, next.amplitude, objects);
            visited.push_back(next.place);
            limits.floor = window_loss * std::min(depth, 4 * round_depth * next.power);
            if (explain(echo, next.place, limits, objects, effort) < next.power / 4)
                unexplained.push_back(next);
        }
    }
}

body with_bounds(body found, const whole_frame& symbols, double noise_var)
{
    for (direction& way : found.directions) {
        way.bound = symbols.lone_bound(way.place[sine], way.power, noise_var);
        way.illumination = symbols.illumination(way.place[sine]);
    }
    return found;
}

bool agrees(const geometry& axes, const direction& rough, const point_estimate& fine)
{
    double distance = 0;
    for (const axis along : {range, speed, sine})
        distance += std::pow(fine.place[along] - rough.place[along], 2) /
                    (rough.variance[along] + rough.model_variance[along] +
                     std::pow(3e-3 * axes.resolution[along], 2));
    return distance < agreement;
}

/// Takes the lone points, and the expected ones that the sounding missed, to the whole frame.
void refine_points(const sounding& echo, const whole_frame& symbols, double threshold, int effort,
                   const std::vector<point>& expected, finding& found)
{
    const geometry& axes = echo.axes;
    const bool has_clutter = echo.background_shapes.empty();
    std::vector<size_t> lone;
    std::vector<point> start;
    for (size_t i = 0; i < found.objects.size(); i++) {
        const body& object = found.objects[i];
        if (object.directions.size() == 1 && !object.is_bounce &&
            (!has_clutter || object.misfit == 0)) {
            lone.push_back(i);
            start.push_back(object.directions[0].place);
        }
    }
    // What is not fitted would leak into the points that are, and into faint ones most.
    if (lone.size() < found.objects.size() && has_clutter)
        return;
    const bool is_explained = lone.size() == found.objects.size() &&
                              std::all_of(found.objects.begin(), found.objects.end(),
                                          [](const body& object) { return object.misfit == 0; });
    for (const point& place : expected) {
        const auto is_near = [&](const point& other) { return axes.within(place, other, 1, 1); };
        if (is_explained && std::none_of(start.begin(), start.end(), is_near))
            start.push_back(place);
    }
    if (start.empty() || static_cast<int>(start.size()) * effort_per_point > effort)
        return;

    const std::vector<point_estimate> points =
        symbols.refine(echo, start, found.noise_var, threshold / 2);
    for (size_t i = 0; i < points.size(); i++) {
        const auto& [place, bound, power, evidence] = points[i];
        direction leg{place, bound, power, {}, 0, bound, symbols.illumination(place[sine])};
        if (i >= lone.size()) {
            if (evidence >= threshold && axes.within(place, start[i], 1, 1))
                found.objects.push_back({{leg}});
            continue;
        }
        body& object = found.objects[lone[i]];
        object.verified = evidence >= threshold || object.snr > 3 * window_loss * threshold;
        leg.model_variance = object.directions[0].model_variance;
        if (evidence >= threshold && agrees(axes, object.directions[0], points[i]))
            object.directions[0] = leg;
    }
}

} // namespace

finding detector::detect(const interval& frames, search_map& map, search_map& still_map,
                         const detector_settings& settings, const std::vector<point>& expected)
{
    finding found;
    const bool is_cluttered = settings.remove_clutter || d_cluttered_for > 0;
    if (frames.frames_used() < 1 + is_cluttered)
        return found;
    const sounding heard(map.axes, frames);
    const whole_frame symbols(map.axes, frames);
    std::optional<sounding> echo;
    scan moving;
    const bool trusts_tracks = ++d_intervals % unfolding_check_intervals != 0;
    const unfolder unfold = [&](const point& place, double amplitude, const auto& known) {
        for (const point& track : expected)
            if (trusts_tracks && map.axes.within(track, place, 0.5, 0.5))
                return track[speed] +
                       std::remainder(place[speed] - track[speed], map.axes.period[speed]);
        return symbols.unfold(*echo, map.grid.speed_window, place, amplitude, known);
    };
    const auto scan_beside = [&](int background) {
        echo.emplace(heard);
        echo->set_background(background);
        found.picture = std::make_shared<sounding>(*echo);
        moving = scan_sounding(*echo, map, unfold, 0, settings.max_objects, settings.effort);
    };

    if (!is_cluttered) {
        scan_beside(settings.leakage_terms);
        const auto could_be_clutter = [&](const body& object) {
            return object.misfit > 0 &&
                   map.axes.within(object.directions[0].place, {}, HUGE_VAL, 1);
        };
        const bool fails =
            heard.n_used > 2 &&
            (echo->still_power() > clutter_level * moving.noise ||
             std::any_of(moving.objects.begin(), moving.objects.end(), could_be_clutter));
        d_cluttered_for = d_rest = fails ? std::clamp(rest_growth * d_rest, 1, longest_rest) : 0;
    }
    const bool has_clutter = settings.remove_clutter || d_cluttered_for > 0;
    if (has_clutter)
        scan_beside(sounding::any_shape);
    found.picture_noise = moving.noise;
    found.noise_var = moving.noise * heard.energy;
    for (const body& object : moving.objects)
        found.objects.push_back(with_bounds(object, symbols, found.noise_var));
    const bool trusts_payload = settings.remove_clutter || !has_clutter;
    refine_points(*echo, symbols, map.grid.threshold, settings.effort,
                  trusts_payload ? expected : std::vector<point>(), found);
    if (!has_clutter || settings.remove_clutter)
        return found;

    if (!is_cluttered || ++d_still_age == still_memory_intervals) {
        sounding still = echo->mean();
        still.set_background(std::max(settings.leakage_terms, delayed_leakage_terms));
        const double noise = moving.noise / heard.n_used;
        d_still = scan_sounding(still, still_map, nullptr, noise, settings.max_objects,
                                settings.effort / 8)
                      .objects;
        const auto is_clutter = [](const body& object) {
            return object.snr < prominence * object.misfit;
        };
        d_still.erase(std::remove_if(d_still.begin(), d_still.end(), is_clutter), d_still.end());
        d_still_age = 0;
    }
    for (const body& object : d_still) {
        found.objects.push_back(with_bounds(object, symbols, found.noise_var));
        found.objects.back().in_background = true;
    }
    d_cluttered_for--;
    return found;
}

} // namespace gr::dfrc::radar

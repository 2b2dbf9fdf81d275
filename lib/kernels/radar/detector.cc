// SPDX-License-Identifier: GPL-3.0-or-later
#include "detector.h"

#include "whole_frame.h"

#include <optional>

namespace gr::dfrc::radar
{
namespace
{

/// Each pair of points costs a pass over the whole interval, so a crowd keeps the sounding's
/// estimates.
constexpr int effort_per_point = 750;
/// A still echo with this many times the noise's power is clutter.
constexpr double clutter_level = 1.3;
/// Points alone are tried again after a rest, which grows by this factor up to the other figure.
constexpr int rest_growth = 8, longest_rest = 512;
/// The first rest is a long one if more than a few objects still leave this many times the noise.
constexpr int few_objects = 3, dense_level = 3, dense_rest = 64;
/// A scan that goes on from the last may keep its mistakes, so one in this many starts afresh.
constexpr int onward_intervals = 32;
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
    const geometry& axes = symbols.axes();
    const bool has_clutter = echo.background_shapes.empty();
    std::vector<size_t> lone;
    std::vector<point> start;
    for (size_t i = 0; i < found.objects.size(); i++) {
        const body& object = found.objects[i];
        if (object.directions.size() == 1 && (!has_clutter || object.misfit == 0)) {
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
        leg.signs = object.directions[0].signs;
        if (evidence >= threshold && agrees(axes, object.directions[0], points[i]))
            object.directions[0] = leg;
    }
}

} // namespace

void detector::remember(const geometry& axes, const interval& frames, size_t most)
{
    const sounding* last = d_heard.empty() ? nullptr : d_heard.back().get();
    auto heard = std::make_shared<const sounding>(axes, frames, last);
    const auto breaks = [](const auto& frame) { return frame.after_break; };
    if (!last || frames.first_frame != d_next_frame || frames.skipped_s != d_skipped_s ||
        std::any_of(frames.frames.begin(), frames.frames.end(), breaks) ||
        heard->n_frames() != last->n_frames() || !last->was_sounded_as(frames))
        d_heard.clear();
    d_next_frame = frames.first_frame + heard->n_frames();
    d_skipped_s = frames.skipped_s;
    if (d_heard.size() < most)
        d_onward_for = 0;
    while (d_heard.size() >= most)
        d_heard.pop_front();
    d_heard.push_back(std::move(heard));
}

void detector::judge_clutter(const sounding& left, const scan& points)
{
    const auto could_be_clutter = [&](const body& object) {
        return object.misfit > 0 && left.axes.within(object.directions[0].place, {}, HUGE_VAL, 1);
    };
    const double level = left.still_power() / points.noise;
    const bool fails = left.n_used > 2 && (level > clutter_level ||
                                           std::any_of(points.objects.begin(), points.objects.end(),
                                                       could_be_clutter));
    const bool is_dense = level > dense_level && points.objects.size() > few_objects;
    d_cluttered_for = d_rest =
        fails ? std::clamp(rest_growth * d_rest, is_dense ? dense_rest : 1, longest_rest) : 0;
    if (!fails)
        d_onward_for = 0;
}

/// Returns the objects as they are at the middle of the newest interval.
scan detector::scan_moving(sounding& echo, search_map& map, const scan_settings& settings)
{
    echo.set_background(sounding::any_shape);
    const bool goes_on = d_onward_for-- > 0;
    scan found = goes_on ? scan_onward(echo, map, settings, d_onward, d_intervals)
                         : scan_afresh(echo, map, settings);
    if (!goes_on && d_heard.size() > 1)
        d_onward_for = onward_intervals - 1;

    const int interval_frames = d_heard.back()->n_frames();
    d_onward = {{}, {}, found.noise};
    for (const reflector& object : found.reflectors) // with room for new ones
        if (static_cast<int>(d_onward.reflectors.size()) < settings.max_objects * 2 / 3)
            d_onward.reflectors.push_back(object.later(echo.axes, interval_frames));
    for (body& object : found.objects)
        for (direction& way : object.directions) {
            way.lag = (echo.n_frames() - interval_frames) / 2.0;
            way.place = echo.axes.later(way.place, way.lag);
        }
    return found;
}

void detector::scan_still(const sounding& echo, search_map& map, const detector_settings& settings,
                          double noise)
{
    sounding still = echo.mean();
    still.set_background(std::max(settings.leakage_terms, delayed_leakage_terms));
    d_still = scan_afresh(still, map,
                          {nullptr, noise / echo.n_used, settings.max_objects, settings.effort / 8})
                  .objects;
    const auto is_clutter = [](const body& object) {
        return object.snr < prominence * object.misfit;
    };
    d_still.erase(std::remove_if(d_still.begin(), d_still.end(), is_clutter), d_still.end());
    d_still_age = 0;
}

finding detector::detect(const interval& frames, const search_maps& maps,
                         const detector_settings& settings, const std::vector<point>& expected)
{
    const bool was_cluttered = settings.remove_clutter || d_cluttered_for > 0;
    if (frames.frames_used() < 1 + was_cluttered)
        return {};
    search_map& own_map = *maps.joined[0];
    const geometry& axes = own_map.axes;
    remember(axes, frames, maps.joined.size());
    const whole_frame symbols(axes, frames);

    std::optional<sounding> echo;
    const bool trusts_tracks = ++d_intervals % unfolding_check_intervals != 0;
    const auto unfold = [&](point place, double amplitude, std::vector<reflector> known) {
        const double ahead = (echo->n_frames() - axes.n_frames) / 2.0;
        place = axes.later(place, ahead);
        for (const point& track : expected)
            if (trusts_tracks && axes.within(track, place, 0.5, 0.5))
                return track[speed] +
                       std::remainder(place[speed] - track[speed], axes.period[speed]);
        for (reflector& object : known)
            object = object.later(axes, ahead);
        return symbols.unfold(*echo, own_map.grid.speed_window, place, amplitude, known);
    };
    const scan_settings search{unfold, 0, settings.max_objects, settings.effort};

    scan seen;
    if (!was_cluttered) {
        echo.emplace(*d_heard.back());
        echo->set_background(settings.leakage_terms);
        seen = scan_afresh(*echo, own_map, search);
        judge_clutter(*echo, seen);
    }
    const bool has_clutter = settings.remove_clutter || d_cluttered_for > 0;
    if (has_clutter) {
        search_map& map = *maps.joined[d_heard.size() - 1];
        seen = scan_moving(echo.emplace(map.axes, d_heard), map, search);
    }

    finding found{{},
                  seen.noise * echo->energy,
                  d_heard.back(),
                  has_clutter ? sounding::any_shape : settings.leakage_terms,
                  seen.noise};
    for (const body& object : seen.objects)
        found.objects.push_back(with_bounds(object, symbols, found.noise_var));
    const bool trusts_payload = settings.remove_clutter || !has_clutter;
    refine_points(*echo, symbols, own_map.grid.threshold, settings.effort,
                  trusts_payload ? expected : std::vector<point>(), found);
    if (trusts_payload)
        return found;

    if (!was_cluttered || ++d_still_age == still_memory_intervals)
        scan_still(*echo, *maps.still, settings, seen.noise);
    for (const body& object : d_still) {
        found.objects.push_back(with_bounds(object, symbols, found.noise_var));
        found.objects.back().in_background = true;
    }
    d_cluttered_for--;
    return found;
}

} // namespace gr::dfrc::radar

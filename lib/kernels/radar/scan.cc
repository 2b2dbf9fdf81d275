// SPDX-License-Identifier: GPL-3.0-or-later
#include "scan.h"

#include "clues.h"
#include "kernels/support/vector_ops.h"
#include "patch.h"

#include <utility>

namespace gr::dfrc::radar
{
namespace
{

constexpr int most_rounds = 12, peaks_per_round = 64, effort_per_round = 120;
/// A round takes on the peaks down to this share of its highest, since the weaker ones may be its
/// sidelobes.
constexpr double round_depth = 0.03;
/// No model of an echo is better than this, as a share of the strongest reflector's energy. And
/// single precision cannot show noise below the other share of the whole echo.
constexpr double dynamic_range = 3e-6, noise_floor = 1e-11;
/// Behind a reflector with bounces there are always more, so the same share is larger there, and
/// larger still at its speed and within some cells of it.
constexpr double multipath_range = 5e-5, close_range = 5e-4, bounce_cells = 2.5;
/// A median of the map counts once it is this far over the noise, which chance rarely takes it.
constexpr double raised_level = 2.5;
/// A peak that could not be explained hides its surroundings, and beyond them its sidelobes.
constexpr double hidden_cells = 2.2, sidelobe_share = 1e-3;
/// Going on from an earlier scan, one patch in this many is searched, down to this share of its
/// energy, with fits of a few steps; the others take one. Each stage gets a share of the effort.
constexpr int growing_turns = 3, growing_steps = 4;
constexpr double growing_depth = 1e-3, onward_effort_share = 0.125;
/// The map is searched for new objects in one of this many such scans.
constexpr int searching_turns = 2;

bool is_hidden(const geometry& axes, const peak& found, const peak& by)
{
    double share = 2;
    for (const axis along : {range, speed})
        if (std::abs(axes.cells_apart(found.place, by.place, along)) > hidden_cells)
            share *= sidelobe_share;
    return found.power < share * by.power;
}

class scanner
{
public:
    scanner(sounding& echo, search_map& map, const scan_settings& settings)
        : effort(settings.effort), d_echo(echo), d_axes(echo.axes), d_map(map),
          d_known_noise(settings.noise),
          d_least_noise(noise_floor *
                        (echo.power() + simd::energy(echo.background[0], echo.channel.length()) /
                                            echo.channel.length())),
          d_limits{0, map.grid.threshold, 0, settings.max_objects, settings.unfold}
    {
    }

    /// Takes the reflectors of an earlier scan out of the sounding, one patch at a time.
    void follow(std::vector<reflector> waiting, double noise, int64_t turn)
    {
        d_limits.noise = noise;
        explain_limits limits = d_limits;
        while (!waiting.empty()) {
            limits.floor = growing_depth * waiting[0].snr * noise;
            limits.may_grow = turn++ % growing_turns == 0;
            limits.most_steps = limits.may_grow ? growing_steps : 1;
            explain(d_echo, point(waiting[0].main_leg()), limits, d_objects, waiting, effort);
        }
    }

    /// Maps what is left, and returns the peaks that are next.
    std::vector<peak> search()
    {
        d_map.compute(d_echo);
        const double noise = d_limits.noise =
            d_known_noise > 0
                ? d_known_noise
                : std::max(d_least_noise, std::min(d_echo.power(), 1.3 * d_map.noise()));
        double lowest = d_limits.threshold * noise;
        for (const reflector& object : d_objects)
            lowest = std::max(lowest, dynamic_range * object.snr * noise);
        std::vector<peak> peaks;
        for (const peak& next : d_map.peaks(lowest, peaks_per_round))
            if ((peaks.empty() || next.power >= round_depth * peaks[0].power) && is_new(next))
                peaks.push_back(next);
        return peaks;
    }

    void explain_peaks(const std::vector<peak>& peaks)
    {
        std::vector<point> visited;
        for (peak next : peaks) {
            // A peak within a patch that was just fitted may be gone.
            const auto is_near = [&](const point& place) {
                return d_axes.within(place, next.place, patch::range_reach + 1, 2);
            };
            if (effort <= 0 || std::any_of(visited.begin(), visited.end(), is_near))
                continue;
            if (d_limits.unfold && !nearest_reflector(d_axes, d_objects, next.place))
                next.place[speed] = d_limits.unfold(next.place, next.amplitude, d_objects);
            visited.push_back(next.place);
            d_limits.floor = window_loss * round_depth * std::min(peaks[0].power, 4 * next.power);
            if (explain_at(next.place) < next.power / 4)
                d_unexplained.push_back(next);
        }
    }

    /// Each point was fitted beside the others' first estimates, which may have left a false one.
    /// In a scene of points, this fits them all again. Returns whether it did.
    bool settle()
    {
        if (d_objects.size() < 2 || d_echo.background_shapes.empty() || !d_limits.unfold)
            return false;
        d_limits.floor = HUGE_VAL;
        for (const reflector& object : std::vector(d_objects))
            if (nearest_reflector(d_axes, d_objects, object.main_leg()) && effort > 0)
                explain_at(object.main_leg());
        return true;
    }

    scan result()
    {
        std::sort(d_objects.begin(), d_objects.end(),
                  [](const auto& a, const auto& b) { return a.snr > b.snr; });
        scan found{gather(d_echo, d_objects, d_limits.noise), d_objects, d_limits.noise};
        find_clues(d_echo, found.noise, found.reflectors, found.objects);
        return found;
    }

    int effort; ///< that is left

private:
    double explain_at(const point& place)
    {
        std::vector<reflector> none;
        return explain(d_echo, place, d_limits, d_objects, none, effort);
    }

    bool is_new(const peak& next) const
    {
        const double noise = d_limits.noise;
        const auto hides = [&](const peak& by) { return is_hidden(d_axes, next, by); };
        const auto outshines = [&](const reflector& object) {
            if (object.n_legs() == 1 ||
                window_loss * next.power >= close_range * object.snr * noise)
                return false;
            const point& leg = object.main_leg();
            const double later = d_axes.cells_apart(next.place, leg, range);
            const bool is_close = later < bounce_cells &&
                                  d_axes.within(next.place, leg, HUGE_VAL, patch::speed_reach);
            return later > -1 &&
                   (is_close || window_loss * next.power < multipath_range * object.snr * noise);
        };
        if (std::any_of(d_objects.begin(), d_objects.end(), outshines) ||
            std::any_of(d_unexplained.begin(), d_unexplained.end(), hides))
            return false;
        const double level = d_map.level_at(next.place);
        return level < raised_level * noise || next.power > d_limits.threshold * level;
    }

    sounding& d_echo;
    const geometry& d_axes;
    search_map& d_map;
    const double d_known_noise, d_least_noise;
    explain_limits d_limits;
    std::vector<reflector> d_objects;
    std::vector<peak> d_unexplained;
};

} // namespace

scan scan_afresh(sounding& echo, search_map& map, const scan_settings& settings)
{
    scanner work(echo, map, settings);
    bool is_settled = false;
    for (int round = 0;; round++, work.effort -= effort_per_round) {
        const std::vector<peak> peaks = work.search();
        if (peaks.empty() && !std::exchange(is_settled, true) && work.settle())
            continue;
        if (peaks.empty() || work.effort <= 0 || round >= most_rounds)
            return work.result();
        work.explain_peaks(peaks);
    }
}

scan scan_onward(sounding& echo, search_map& map, const scan_settings& settings,
                 const scan& earlier, int64_t turn)
{
    scanner work(echo, map, settings);
    const auto effort = static_cast<int>(onward_effort_share * settings.effort);
    work.effort = effort;
    work.follow(earlier.reflectors, earlier.noise, turn);
    work.effort = effort;
    if (turn % searching_turns == 0)
        work.explain_peaks(work.search());
    return work.result();
}

} // namespace gr::dfrc::radar

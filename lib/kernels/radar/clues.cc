// SPDX-License-Identifier: GPL-3.0-or-later
#include "clues.h"

namespace gr::dfrc::radar
{
namespace
{

// Each width is a standard deviation: of range in m, of speed in m/s, and of the angle's sine in
// resolution cells.

/// The echoes of one object's straight way.
constexpr point cluster_widths{4, 0.35, 0.16};
/// How far an echo may be from halfway between two directions.
constexpr point halfway_widths{2.5, 0.25, 0.1};
/// An echo between two directions shows their separation within the first width. Within the second
/// it may have been fitted as a point.
constexpr double separation_cells = 0.2, blurred_cells = 0.5;
/// Directions are two if their angles or their speeds differ by this much.
constexpr double distinct_cells = 0.14, distinct_mps = 0.7;
/// Lengths are uncertain, so a way counts as shorter by this much for each dB that it is stronger.
constexpr double metres_per_db = 0.15;
/// An image says little for its object if it has under this share of its power.
constexpr double faint_image_share = 0.03;
/// It is counted if the echo between the two has this share of their geometric mean.
constexpr double clear_share = 0.3;
/// Out to an object and back by a wall beyond it is a way whose length hardly changes: by the share
/// of the object's speed and the speed given here. The object is this fast, and this much nearer.
constexpr double far_wall_share = 0.12, far_wall_mps = 0.1, fast_mps = 1.5, far_wall_m = 10;
/// Where the echo between two directions cannot be seen, it is taken to have this share of the
/// power that a wall would give it, if they are this near.
constexpr double hidden_share = 0.03, hidden_image_m = 15;

double square(double x) { return x * x; }

/// A Gaussian of a squared distance in widths, with its peak at 1.
double nearness(double squared) { return squared < 25 ? std::exp(-squared / 2) : 0; }

/// The echoes that take two legs, both ways round.
struct fitted_echo {
    point place;       ///< with the mean of the two legs' sines
    double separation; ///< of those sines
    double power, energy;
};

class clue_finder
{
public:
    clue_finder(const sounding& echo, double noise, const std::vector<reflector>& reflectors)
        : d_echo(echo), d_cell(echo.axes.resolution[sine]),
          d_unit(1.0 * echo.n_pairs() * echo.n_used * echo.axes.n_subcarriers() / noise)
    {
        for (const reflector& object : reflectors)
            for (int i = 0, n = object.n_legs(); i < n; i++)
                for (int j = 0; j <= i; j++) {
                    const double power = abs2(object.amplitude[i * n + j]) +
                                         (i != j) * abs2(object.amplitude[j * n + i]);
                    const point place = halfway(object.legs[i], object.legs[j]);
                    d_echoes.push_back({place,
                                        std::abs(sine_of(object.legs[i]) - sine_of(object.legs[j])),
                                        power, energy(place, power)});
                    d_strongest = std::max(d_strongest, d_echoes.back().energy);
                }
    }

    void describe(direction& way) const
    {
        way.signs.energy = energy(way.place, way.power);
        way.signs.strongest = d_strongest;
        for (const fitted_echo& echo : d_echoes)
            way.signs.cluster += belonging(echo, way.place) * echo.energy;
    }

    /// Looks for what a wall would give if the second were the image of the first.
    void compare(direction& nearer, direction& further, const std::vector<direction*>& all) const
    {
        const point &a = nearer.place, &b = further.place;
        const double separation = std::abs(sine_of(a) - sine_of(b));
        const double ratio = nearer.power / further.power;
        const double mean_power = std::sqrt(nearer.power * further.power);
        const auto raise = [](double& clue, double value) { clue = std::max(clue, value); };

        if (std::abs(a[speed]) > fast_mps && b[range] - a[range] > far_wall_m)
            raise(further.signs.as_far_wall,
                  std::min(ratio, 1.0) *
                      nearness(
                          square(b[speed] / (far_wall_share * std::abs(a[speed]) + far_wall_mps)) +
                          square(separation / (blurred_cells * d_cell))));
        const bool speeds_differ = std::abs(a[speed] - b[speed]) > distinct_mps;
        if (!speeds_differ && separation < distinct_cells * d_cell)
            return;

        const point middle = halfway(a, b);
        const double blurred = nearness(square(separation / (blurred_cells * d_cell)));
        double between = 0;
        for (const fitted_echo& echo : d_echoes)
            if (const double near = nearness(distance(echo.place, middle, halfway_widths)))
                between +=
                    near * echo.power * (1 - belonging(echo, a)) * (1 - belonging(echo, b)) *
                    std::max(
                        nearness(
                            square((echo.separation - separation) / (separation_cells * d_cell))),
                        blurred * nearness(square(echo.separation / (separation_cells * d_cell))));
        if (b[range] - a[range] < hidden_image_m) // a still echo between them is in the background
            between = std::max(between, hidden_share * (1 - visible_share(middle)) * mean_power);
        raise(further.signs.as_image, std::min(between / mean_power, ratio));
        nearer.n_images += ratio > 1 && between > clear_share * mean_power;
        raise(nearer.signs.has_image, between / std::max(mean_power, further.power) *
                                          std::min(1.0, 1 / (faint_image_share * ratio)));
        for (direction* other : all)
            if (speeds_differ && other != &nearer && other != &further)
                raise(other->signs.as_between,
                      blurred * nearness(distance(other->place, middle, halfway_widths)) *
                          mean_power / other->power);
    }

private:
    static double sine_of(const point& place) { return std::clamp(place[sine], -1.0, 1.0); }

    static point halfway(const point& a, const point& b)
    {
        return {(a[range] + b[range]) / 2, (a[speed] + b[speed]) / 2,
                (sine_of(a) + sine_of(b)) / 2};
    }

    double energy(const point& place, double power) const
    {
        return d_unit * power * visible_share(place);
    }

    /// Of a slow echo, a background of any shape takes most.
    double visible_share(const point& place) const
    {
        const double turn = M_PI * d_echo.axes.cells_apart(place, {}, speed) + 1e-9;
        return 1 - d_echo.background_shapes.empty() * square(std::sin(turn) / turn);
    }

    double distance(const point& a, const point& b, const point& widths, double aside = 0) const
    {
        return square((a[range] - b[range]) / widths[range]) +
               square((a[speed] - b[speed]) / widths[speed]) +
               square((std::abs(sine_of(a) - sine_of(b)) + aside) / (widths[sine] * d_cell));
    }

    /// How much an echo is one that goes out to a place and comes back from it.
    double belonging(const fitted_echo& echo, const point& place) const
    {
        return nearness(distance(echo.place, place, cluster_widths, echo.separation / 2));
    }

    const sounding& d_echo;
    const double d_cell, d_unit;
    std::vector<fitted_echo> d_echoes;
    double d_strongest = 0;
};

} // namespace

void find_clues(const sounding& echo, double noise, const std::vector<reflector>& reflectors,
                std::vector<body>& bodies)
{
    const clue_finder finder(echo, noise, reflectors);
    std::vector<direction*> ways;
    for (body& object : bodies)
        for (direction& way : object.directions)
            if (way.power > 0)
                finder.describe(*ways.emplace_back(&way));
    const auto length = [](const direction* way) {
        return way->place[range] - metres_per_db * 10 * std::log10(way->power);
    };
    std::sort(ways.begin(), ways.end(), [&](auto* a, auto* b) { return length(a) < length(b); });
    for (size_t further = 0; further < ways.size(); further++)
        for (size_t nearer = 0; nearer < further; nearer++)
            finder.compare(*ways[nearer], *ways[further], ways);
    // An image at another speed is fitted apart, as are the two echoes between.
    for (body& object : bodies)
        object.n_paths = std::max(object.n_paths, 1 + 3 * object.directions[0].n_images);
}

} // namespace gr::dfrc::radar

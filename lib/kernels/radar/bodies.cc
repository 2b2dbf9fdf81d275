// SPDX-License-Identifier: GPL-3.0-or-later
#include "bodies.h"

#include "bounce_test.h"
#include "kernels/support/vector_ops.h"
#include "patch_fit.h"

namespace gr::dfrc::radar
{
namespace
{

/// A body's length if it walks and if it drives, its width, and how its parts' speeds may differ.
constexpr double walker_m = 4.5, vehicle_m = 8, walking_mps = 2.5, body_width_m = 2;
constexpr double body_speed_mps = 0.5, body_speed_share = 0.08;
/// Whatever its size, nothing is told apart within this many resolution cells.
constexpr double unresolved_cells = 0.2;
/// Angles this close, in resolution cells, are one direction.
constexpr double one_direction_cells = 0.25;
/// So are legs this close in range, since a way by a wall is longer. They come from the array's own
/// errors, or from an object that turns, which spreads it over the last two in speed and angle.
constexpr double one_length_cells = 0.04, turning_cells[] = {0.6, 0.4};
/// What slower turning leaves has less than this share of the energy.
constexpr double turning_share = 5e-3;
/// A faint leg's length is uncertain, by this many standard deviations up to a limit.
constexpr double length_deviations = 4, most_length_doubt_m = 4;
/// The shares that act on one coordinate as noise would: of the energy by which a direction is
/// unlike a point, and of what the fit has left.
constexpr double unlike_share = 0.4, misfit_share = 0.1;
/// A bounce must explain more than a point by this many noise variances and this share of the
/// misfit.
constexpr double bounce_margin = 8, bounce_misfit_share = 0.02;
/// Noise alone leaves its mean energy, give or take this many times the root of that.
constexpr double misfit_deviations = 4.5;

/// What an energy has beyond that of so many cells of noise, or 0 if noise could account for it.
double beyond_noise(double energy, int n_cells)
{
    return energy > n_cells + misfit_deviations * std::sqrt(n_cells) ? energy - n_cells : 0;
}

/// An array's errors, and a wall close by, leave their energy at a body's own range and speed.
double energy_at(const patch& where, const cfloat* cells, const point& place)
{
    const std::vector<cdouble> pairs = where.matrix_at(cells, place);
    return dot(pairs.data(), pairs.data(), where.echo.n_pairs()).real();
}

bool is_one_direction(const geometry& axes, const point& a, const point& b)
{
    const double width =
        body_width_m / std::max(a[range], 2 * body_width_m) / axes.resolution[sine];
    return std::abs(axes.cells_apart(a, b, sine)) <
           std::max(one_direction_cells, std::min(width, 0.5));
}

bool is_part(const geometry& axes, const point& host, const point& guest)
{
    const double pace = std::abs(host[speed]);
    const double length = pace < walking_mps ? walker_m : vehicle_m;
    if (axes.within(host, guest, one_length_cells, turning_cells[0]) &&
        std::abs(axes.cells_apart(host, guest, sine)) < turning_cells[1])
        return true;
    const double range_cells = std::clamp(length / axes.resolution[range], unresolved_cells, 1.0);
    const double speed_cells = (body_speed_mps + body_speed_share * pace) / axes.resolution[speed];
    return is_one_direction(axes, host, guest) &&
           axes.within(host, guest, range_cells, std::max(speed_cells, unresolved_cells));
}

/// An object that turns by less leaves faint echoes at its range, to each side in speed and angle.
bool is_trace_of_turning(const geometry& axes, const reflector& host, const reflector& guest)
{
    const point &main = host.main_leg(), &other = guest.main_leg();
    return guest.snr < turning_share * host.snr &&
           axes.within(main, other, unresolved_cells, 1.2) &&
           !axes.within(main, other, HUGE_VAL, unresolved_cells / 2) &&
           std::abs(axes.cells_apart(main, other, sine)) < 1;
}

/// Adds the guest's legs to the host's. No echo takes one of each.
void absorb(reflector& host, const reflector& guest)
{
    const int n_host = host.n_legs(), n_guest = guest.n_legs(), n = n_host + n_guest;
    std::vector<cdouble> amplitude(n * n);
    for (int i = 0; i < n_host; i++)
        std::copy_n(&host.amplitude[i * n_host], n_host, &amplitude[i * n]);
    for (int i = 0; i < n_guest; i++)
        std::copy_n(&guest.amplitude[i * n_guest], n_guest, &amplitude[(n_host + i) * n + n_host]);
    host.amplitude = std::move(amplitude);
    host.legs.insert(host.legs.end(), guest.legs.begin(), guest.legs.end());
    host.variance.insert(host.variance.end(), guest.variance.begin(), guest.variance.end());
}

/// Labels each leg with the strongest leg of its direction.
std::vector<int> label_legs(const geometry& axes, const reflector& object)
{
    std::vector<int> label(object.n_legs()), heads;
    for (const int leg : object.legs_by_power()) {
        const auto shares = [&](int head) {
            const double doubt_m = std::min(
                length_deviations * std::sqrt(object.variance[leg][range]), most_length_doubt_m);
            const double cells = one_length_cells + doubt_m / axes.resolution[range];
            return is_one_direction(axes, object.legs[head], object.legs[leg]) ||
                   axes.within(object.legs[head], object.legs[leg], cells, HUGE_VAL);
        };
        const auto head = std::find_if(heads.begin(), heads.end(), shares);
        label[leg] = head == heads.end() ? heads.emplace_back(leg) : *head;
    }
    return label;
}

direction find_direction(const patch& where, double noise, const reflector& object,
                         const std::vector<int>& label, int head, double doubt)
{
    const int n = object.n_legs();
    direction found{object.legs[head], object.variance[head],
                    abs2(object.amplitude[head * (n + 1)])};
    reflector part;
    for (int i = 0; i < n * n; i++) {
        const int ends = (label[i / n] == head) + (label[i % n] == head);
        if (ends == 1)
            found.bounce_power += abs2(object.amplitude[i]);
        if (ends == 2)
            part.amplitude.push_back(object.amplitude[i]);
        if (i < n && label[i] == head)
            part.legs.push_back(object.legs[i]);
    }
    if (part.n_legs() > 1) {
        const aligned_vector<cfloat> echo = patch_fit::echoes(where, {part});
        patch_fit fit(where, echo.data(), {reflector::at(found.place)}, noise, 0);
        fit.refine();
        found.place = fit.objects[0].legs[0];
        found.power = abs2(fit.objects[0].amplitude[0]);
        found.variance = fit.objects[0].variance[0];
        doubt += unlike_share * energy_at(where, fit.residual.data(), found.place) / noise;
    }
    for (const axis along : {range, speed, sine})
        found.model_variance[along] = doubt > 0 ? doubt * found.variance[along] : 0;
    return found;
}

} // namespace

std::vector<body> gather(const sounding& echo, std::vector<reflector> objects, double noise)
{
    std::sort(objects.begin(), objects.end(),
              [](const auto& a, const auto& b) { return a.snr > b.snr; });
    std::vector<reflector> hosts;
    for (const reflector& object : objects) {
        const auto takes = [&](const reflector& host) {
            return is_trace_of_turning(echo.axes, host, object) ||
                   std::any_of(host.legs.begin(), host.legs.end(), [&](const point& leg) {
                       return is_part(echo.axes, leg, object.main_leg());
                   });
        };
        if (const auto host = std::find_if(hosts.begin(), hosts.end(), takes); host != hosts.end())
            absorb(*host, object);
        else
            hosts.push_back(object);
    }

    std::vector<body> bodies;
    for (const reflector& host : hosts) {
        const patch where(echo, host.main_leg());
        body found;
        found.misfit =
            beyond_noise(simd::energy(where.cells.data(), where.length()) / noise, where.freedom());
        const double unlike = beyond_noise(
            energy_at(where, where.cells.data(), host.main_leg()) / noise, echo.n_pairs());
        const double doubt = std::max(misfit_share * found.misfit, unlike_share * unlike);
        const std::vector<int> label = label_legs(echo.axes, host);
        for (const int leg : host.legs_by_power())
            if (label[leg] == leg)
                found.directions.push_back(find_direction(where, noise, host, label, leg, doubt));
        found.n_paths = static_cast<int>(
            host.amplitude.size() - std::count(host.amplitude.begin(), host.amplitude.end(), 0.0));
        aligned_vector<cfloat> cells = patch_fit::echoes(where, {host});
        found.snr = simd::energy(cells.data(), where.length()) / noise;

        simd::scale_add(where.cells.data(), 1, where.length(), cells.data());
        const bounce_test test(where, cells.data(), host.main_leg(),
                               noise * (bounce_margin + bounce_misfit_share * found.misfit));
        for (body& other : bodies) {
            if (found.is_bounce || other.is_bounce)
                continue;
            const auto by_power = [](const auto& a, const auto& b) { return a.power < b.power; };
            const point main =
                std::max_element(other.directions.begin(), other.directions.end(), by_power)->place;
            if (const auto leg = test.leg_from(main, found.snr / other.snr)) {
                const double power = found.directions[0].power;
                other.directions.push_back({*leg, {}, 0, {}, power});
                other.n_paths += found.n_paths;
                found.is_bounce = true;
            }
        }
        bodies.push_back(std::move(found));
    }
    return bodies;
}

} // namespace gr::dfrc::radar

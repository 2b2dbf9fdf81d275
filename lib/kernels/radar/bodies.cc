// SPDX-License-Identifier: GPL-3.0-or-later
#include "bodies.h"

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
constexpr double one_direction_cells = 0.2;
/// So are legs this close in range, since a way by a wall is longer. They come from the array's own
/// errors, which keep the speed, or from an object that turns, which spreads it over the last two
/// in speed and angle.
constexpr double one_length_cells = 0.025, one_speed_cells = 0.15, turning_cells[] = {0.6, 0.4};
/// What slower turning or a changing speed leaves has less than this share of the energy, and is
/// within this many cells of speed.
constexpr double turning_share = 5e-3, smeared_cells = 1.2;
/// A faint leg's length is uncertain, by this many standard deviations up to a limit.
constexpr double length_deviations = 4, most_length_doubt_m = 4;
/// The shares that act on one coordinate as noise would: of the energy by which a direction is
/// unlike a point, and of what the fit has left.
constexpr double unlike_share = 0.4, misfit_share = 0.1;
/// Noise alone leaves its mean energy, give or take this many times the root of that.
constexpr double misfit_deviations = 4.5;

/// What an energy has beyond that of so many cells of noise, or 0 if noise could account for it.
double beyond_noise(double energy, int n_cells)
{
    return energy > n_cells + misfit_deviations * std::sqrt(n_cells) ? energy - n_cells : 0;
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
           axes.within(main, other, unresolved_cells, smeared_cells) &&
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
            const point &main = object.legs[head], &other = object.legs[leg];
            const bool is_smeared = axes.within(main, other, unresolved_cells, smeared_cells);
            return is_part(axes, main, other) ||
                   (is_smeared && is_one_direction(axes, main, other)) ||
                   axes.within(main, other, cells, one_speed_cells);
        };
        const auto head = std::find_if(heads.begin(), heads.end(), shares);
        label[leg] = head == heads.end() ? heads.emplace_back(leg) : *head;
    }
    return label;
}

/// An echo that leaves and returns by sines Δ apart, both ways round, is a point's with the taper
/// cos(Δ/2 · d), where d is the difference of two antennas' phases for a unit of sine.
double find_parting(const patch& where, const cfloat* cells, const point& place)
{
    const sounding& echo = where.echo;
    const std::vector<cdouble> pairs = where.matrix_at(cells, place);
    const std::vector<cfloat> rx = steering(echo.axes.rx_phase, place[sine]),
                              tx = echo.tx_gains(place[sine]);
    cdouble sum = 0, tapered = 0;
    double count = 0, squares = 0, fourths = 0;
    for (int pair = 0; pair < echo.n_pairs(); pair++) {
        const int r = pair / echo.n_tx, t = pair % echo.n_tx;
        const cdouble gain(rx[r] * tx[t]), value = pairs[pair] * std::conj(gain);
        const double square = std::pow(echo.axes.rx_phase[r] - echo.axes.tx_phase[t], 2);
        sum += value, tapered += square * value;
        count += abs2(gain), squares += abs2(gain) * square,
            fourths += abs2(gain) * square * square;
    }
    const double spread = fourths - squares * squares / count;
    if (!(spread > 1e-6 && abs2(sum) > 0))
        return 0;
    const double slope = ((tapered - sum * squares / count) / spread / (sum / count)).real();
    return -8 * slope / std::pow(echo.axes.resolution[sine], 2);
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
    aligned_vector<cfloat> echo = patch_fit::echoes(where, {part});
    if (part.n_legs() > 1) {
        patch_fit fit(where, echo.data(), {reflector::at(found.place)}, noise, 0);
        fit.refine();
        found.place = fit.objects[0].legs[0];
        found.power = abs2(fit.objects[0].amplitude[0]);
        found.variance = fit.objects[0].variance[0];
        doubt += unlike_share * where.energy_at(fit.residual.data(), found.place) / noise;
    }
    simd::scale_add(where.cells.data(), 1, where.length(), echo.data());
    found.signs.parting = find_parting(where, echo.data(), found.place);
    for (const axis along : {range, speed, sine})
        found.model_variance[along] = doubt > 0 ? doubt * found.variance[along] : 0;
    return found;
}

} // namespace

std::vector<body> gather(const sounding& echo, const std::vector<reflector>& objects, double noise)
{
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
            where.energy_at(where.cells.data(), host.main_leg()) / noise, echo.n_pairs());
        const double doubt = std::max(misfit_share * found.misfit, unlike_share * unlike);
        const std::vector<int> label = label_legs(echo.axes, host);
        for (const int leg : host.legs_by_power())
            if (label[leg] == leg)
                found.directions.push_back(find_direction(where, noise, host, label, leg, doubt));
        found.n_paths = static_cast<int>(
            host.amplitude.size() - std::count(host.amplitude.begin(), host.amplitude.end(), 0.0));
        found.snr = simd::energy(patch_fit::echoes(where, {host}).data(), where.length()) / noise;
        bodies.push_back(std::move(found));
    }
    return bodies;
}

} // namespace gr::dfrc::radar

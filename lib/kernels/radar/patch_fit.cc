// SPDX-License-Identifier: GPL-3.0-or-later
#include "patch_fit.h"

#include "kernels/support/vector_ops.h"

namespace gr::dfrc::radar
{
namespace
{

constexpr double longest_fit_step_cells = 0.4;
/// A step is not worth taking if it gains less than this many noise variances, or than this share
/// of the misfit.
constexpr double least_gain = 0.3, least_share = 0.005;

/// Σ conj(a[i][n]) · b[j][n], as [i][j].
rows<cfloat> inner_products(rows_in a, rows_in b, int length)
{
    rows<cfloat> left(a.count, length), right(length, padded<float>(b.count));
    for (int i = 0; i < a.count; i++)
        std::transform(a[i], a[i] + length, left[i], [](cfloat z) { return std::conj(z); });
    for (int j = 0; j < b.count; j++)
        for (int n = 0; n < length; n++)
            right[n][j] = b[j][n];
    rows<cfloat> out(a.count, right.length());
    combine(left[0], {right[0], length, right.length()}, right.length(),
            {out[0], a.count, out.length()});
    return out;
}

} // namespace

patch_fit::patch_fit(const patch& where, std::vector<reflector> start, int n_rows)
    : objects(std::move(start)), d_patch(&where)
{
    const sounding& echo = where.echo;
    std::vector<point> places;
    for (int o = 0; o < static_cast<int>(objects.size()); o++) {
        const int first = static_cast<int>(places.size()), n_legs = objects[o].n_legs();
        std::vector<std::vector<cfloat>> tx, rx;
        for (int i = 0; i < n_legs; i++) {
            tx.push_back(echo.tx_gains(objects[o].legs[i][sine]));
            rx.push_back(steering(echo.axes.rx_phase, objects[o].legs[i][sine]));
            for (int j = 0; j <= i; j++)
                places.push_back(objects[o].between(i, j));
        }
        for (int back = 0; back < n_legs; back++)
            for (int out = 0; out < n_legs; out++) {
                const auto [j, i] = std::minmax(back, out);
                d_paths.push_back({o, first + i * (i + 1) / 2 + j});
                for (const cfloat rx_gain : rx[back])
                    for (const cfloat tx_gain : tx[out])
                        d_pairs.push_back(rx_gain * tx_gain);
            }
    }
    d_n_places = static_cast<int>(places.size());
    d_signatures = where.signatures(places, n_rows);
}

patch_fit::patch_fit(const patch& where, const cfloat* data, std::vector<reflector> start,
                     double noise, double ridge)
    : patch_fit(where, std::move(start), patch::rows_per_place)
{
    d_data = data;
    d_noise = noise;
    d_ridge = ridge;
    solve();
}

aligned_vector<cfloat> patch_fit::echoes(const patch& where, const std::vector<reflector>& objects)
{
    aligned_vector<cfloat> sum(where.length());
    patch_fit(where, objects, 1).add_echoes(1, sum.data());
    return sum;
}

void patch_fit::add_echoes(float sign, cfloat* out) const
{
    const int n_pairs = d_patch->echo.n_pairs(), width = d_patch->width;
    std::vector<cfloat> weights(n_pairs * d_n_places);
    int p = 0;
    for (const reflector& object : objects)
        for (const cdouble amplitude : object.amplitude) {
            for (int pair = 0; pair < n_pairs; pair++)
                weights[pair * d_n_places + d_paths[p].place] +=
                    sign * cfloat(amplitude) * gains(p)[pair];
            p++;
        }
    combine(weights.data(), {d_signatures[0], d_n_places, width}, width, {out, n_pairs, width},
            into::add);
}

void patch_fit::solve()
{
    const int n = static_cast<int>(d_paths.size()), n_pairs = d_patch->echo.n_pairs(),
              width = d_patch->width;
    const rows_in signatures{d_signatures[0], d_n_places, width}, pairs{d_pairs.data(), n, n_pairs};
    const rows<cfloat> in_patch = inner_products(signatures, signatures, width);
    const rows<cfloat> on_arrays = inner_products(pairs, pairs, n_pairs);
    const rows<cfloat> matched = inner_products(signatures, {d_data, n_pairs, width}, width);
    d_gram = matrix(n, n);
    std::vector<double> strongest(objects.size());
    std::vector<cdouble> amplitude(n);
    for (int p = 0; p < n; p++) {
        for (int q = 0; q <= p; q++)
            d_gram[p][q] = in_patch[d_paths[p].place][d_paths[q].place] * on_arrays[p][q];
        double& most = strongest[d_paths[p].object];
        most = std::max(most, d_gram[p][p].real());
        amplitude[p] = dot(gains(p), matched[d_paths[p].place], n_pairs);
    }
    for (size_t o = d_penalty.size(); o < objects.size(); o++)
        d_penalty.push_back(d_ridge * strongest[o]);
    matrix loaded = d_gram;
    for (int p = 0; p < n; p++)
        loaded[p][p] += d_penalty[d_paths[p].object];
    d_factor = cholesky(std::move(loaded));
    d_factor.solve(amplitude.data());

    cost = 0;
    for (int p = 0; p < n; p++)
        cost += d_penalty[d_paths[p].object] * abs2(amplitude[p]);
    auto next = amplitude.begin();
    for (reflector& object : objects) {
        object.amplitude.assign(next, next + object.n_legs() * object.n_legs());
        next += object.amplitude.size();
    }
    residual.assign(d_data, d_data + d_patch->length());
    add_echoes(-1, residual.data());
    cost += d_left = simd::energy(residual.data(), d_patch->length());
}

/// The unknowns are each leg's three coordinates, in resolution cells. The slope by one of them has
/// a term for the echoes between that leg and each of its reflector's, both ways round.
patch_fit::tangent patch_fit::linearise() const
{
    const sounding& echo = d_patch->echo;
    const geometry& axes = echo.axes;
    const int n_paths = static_cast<int>(d_paths.size()), n_pairs = echo.n_pairs(),
              width = d_patch->width;
    struct term {
        int unknown, gains, signature;
    };
    std::vector<term> terms;
    // After the paths' own gains, two rows for each: for a change of length, and for one of angle.
    std::vector<cfloat> all_gains = d_pairs;
    all_gains.resize(3 * d_pairs.size());
    int n = 0, first = 0;
    for (const reflector& object : objects) {
        const int n_legs = object.n_legs();
        for (int leg = 0; leg < n_legs; leg++, n += 3) {
            for (int other = 0; other < n_legs; other++) {
                const int in = leg * n_legs + other, out = other * n_legs + leg;
                const int row = n_paths + 2 * (first + in), place = d_paths[first + in].place;
                const cfloat z_in(object.amplitude[in]), z_out(object.amplitude[out]);
                for (int r = 0, pair = 0; r < echo.n_rx; r++)
                    for (int t = 0; t < echo.n_tx; t++, pair++) {
                        const cfloat back = z_in * gains(first + in)[pair];
                        const cfloat forth = z_out * gains(first + out)[pair];
                        all_gains[row * n_pairs + pair] = 0.5f * (back + forth);
                        all_gains[(row + 1) * n_pairs + pair] = back * cfloat(0, axes.rx_phase[r]) +
                                                                forth * cfloat(0, axes.tx_phase[t]);
                    }
                terms.push_back({n + range, row, d_n_places + place});
                if (d_patch->shows_speed())
                    terms.push_back({n + speed, row, 2 * d_n_places + place});
                terms.push_back({n + sine, row + 1, place});
            }
        }
        first += n_legs * n_legs;
    }
    const rows_in signatures{d_signatures[0], patch::rows_per_place * d_n_places, width};
    const rows_in pairs{all_gains.data(), 3 * n_paths, n_pairs};
    const rows<cfloat> in_patch = inner_products(signatures, signatures, width);
    const rows<cfloat> on_arrays = inner_products(pairs, pairs, n_pairs);
    const rows<cfloat> matched =
        inner_products(signatures, {residual.data(), n_pairs, width}, width);

    tangent found{matrix(n, n), std::vector<cdouble>(n)};
    matrix shared(n, n_paths); // what a change of the amplitudes could do as well
    for (const term& a : terms) {
        const cfloat *by_signature = in_patch[a.signature], *by_gains = on_arrays[a.gains];
        found.gradient[a.unknown] += dot(pairs[a.gains], matched[a.signature], n_pairs).real();
        for (int p = 0; p < n_paths; p++)
            shared[a.unknown][p] += std::conj(by_signature[d_paths[p].place] * by_gains[p]);
        for (const term& b : terms) {
            if (b.unknown / 3 > a.unknown / 3)
                break;
            found.curvature[a.unknown][b.unknown] +=
                (by_signature[b.signature] * by_gains[b.gains]).real();
        }
    }
    for (int i = 0; i < n; i++) {
        d_factor.whiten(shared[i]);
        for (int j = 0; j <= i; j++)
            found.curvature[i][j] =
                (found.curvature[i][j] - dot(shared[i], shared[j], n_paths)).real() *
                axes.resolution[i % 3] * axes.resolution[j % 3];
        found.gradient[i] *= axes.resolution[i % 3];
    }
    return found;
}

int patch_fit::refine(int most_steps)
{
    const point& cell = d_patch->echo.axes.resolution;
    tangent slopes = linearise();
    const int n = slopes.curvature.width;
    int n_steps = 0;
    for (double damping = 1e-3; n_steps < most_steps;) {
        // No leg is known better than the misfit allows, which keeps the weak ones from straying.
        matrix damped = slopes.curvature;
        for (int i = 0; i < n; i++)
            damped[i][i] += damping * (damped[i][i].real() + 100 * (excess() + d_noise));
        std::vector<cdouble> step = slopes.gradient;
        cholesky(std::move(damped)).solve(step.data());
        const double gain = dot(step.data(), slopes.gradient.data(), n).real();
        if (!(gain > std::max(least_gain * d_noise, least_share * excess())))
            break;

        std::vector<reflector> moved = objects;
        const cdouble* next = step.data();
        for (reflector& object : moved)
            for (point& leg : object.legs)
                for (const axis along : {range, speed, sine})
                    leg[along] +=
                        cell[along] * std::clamp((next++)->real(), -longest_fit_step_cells,
                                                 longest_fit_step_cells);
        patch_fit trial(*d_patch, std::move(moved), patch::rows_per_place);
        trial.d_data = d_data;
        trial.d_noise = d_noise;
        trial.d_ridge = d_ridge;
        trial.d_penalty = d_penalty;
        trial.solve();
        n_steps++;
        if (trial.cost < cost) {
            *this = std::move(trial);
            if (n_steps < most_steps)
                slopes = linearise();
            damping /= 4;
        } else {
            damping = std::max(8 * damping, 0.02);
        }
    }
    describe(slopes);
    return (n_steps + 1) * (static_cast<int>(d_paths.size()) + n);
}

void patch_fit::describe(const tangent& slopes)
{
    const point& cell = d_patch->echo.axes.resolution;
    const cholesky information(slopes.curvature);
    int unknown = 0, first = 0;
    for (reflector& object : objects) {
        object.variance.resize(object.n_legs());
        for (point& variance : object.variance)
            for (const axis along : {range, speed, sine})
                variance[along] = information.inverse_diagonal(unknown++) * cell[along] *
                                  cell[along] * d_noise / 2;
        const int n = static_cast<int>(object.amplitude.size());
        object.snr = 0;
        for (int p = 0; p < n; p++)
            for (int q = 0; q <= p; q++)
                object.snr += (p == q ? 1 : 2) / d_noise *
                              (std::conj(object.amplitude[p]) * d_gram[first + p][first + q] *
                               object.amplitude[q])
                                  .real();
        first += n;
    }
}

double patch_fit::evidence(int object, int back, int out) const
{
    int p = back * objects[object].n_legs() + out;
    const double power = abs2(objects[object].amplitude[p]);
    for (int o = 0; o < object; o++)
        p += static_cast<int>(objects[o].amplitude.size());
    return power / d_factor.inverse_diagonal(p) / d_noise;
}

} // namespace gr::dfrc::radar

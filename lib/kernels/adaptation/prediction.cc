// SPDX-License-Identifier: GPL-3.0-or-later
#include "prediction.h"

#include "kernels/design/algebra.h"
#include "kernels/support/simd.h"

#include <gnuradio/fft/fft.h>

#include <limits>
#include <optional>

namespace gr::dfrc::adaptation
{
namespace
{

constexpr int delay_oversampling = 4, delay_newton_steps = 2;

/// The slope, in radians a subcarrier, at which the padded spectrum of `overlap` peaks.
double strongest_slope(const std::vector<cdouble>& overlap, const int64_t* subcarriers)
{
    const int span = subcarriers[overlap.size() - 1] - subcarriers[0] + 1;
    int n = 1;
    while (n < delay_oversampling * span)
        n *= 2;
    thread_local std::optional<gr::fft::fft_complex_fwd> fft;
    if (!fft || fft->inbuf_length() != n)
        fft.emplace(n);
    double largest = std::numeric_limits<double>::min(); // the transform is in single precision
    for (const cdouble each : overlap)
        largest = std::max({largest, std::abs(each.real()), std::abs(each.imag())});
    std::fill_n(fft->get_inbuf(), n, 0);
    for (size_t k = 0; k < overlap.size(); k++)
        fft->get_inbuf()[subcarriers[k] - subcarriers[0]] = overlap[k] / largest;
    fft->execute();
    const cfloat* bins = fft->get_outbuf();
    const auto is_weaker = [](cfloat a, cfloat b) { return abs2(a) < abs2(b); };
    return two_pi * (std::max_element(bins, bins + n, is_weaker) - bins) / n;
}

/// ramp[k] = exp(j · slope · subcarriers[k])
void fill_ramp(double slope, const int64_t* subcarriers, std::vector<cdouble>& ramp)
{
    const cdouble step = std::polar(1.0, slope);
    for (size_t k = 0; k < ramp.size(); k++)
        ramp[k] = k && subcarriers[k] == subcarriers[k - 1] + 1
                      ? ramp[k - 1] * step
                      : std::polar(1.0, slope * subcarriers[k]);
}

/// The lower triangle of the mean products of n reports, row by row, doubled off the diagonal.
std::vector<double> lower_moments(const double* reports, int n, int n_parts)
{
    constexpr int span = 288; // of every report, which then stay in the first-level cache
    std::vector<double> moments(n * (n + 1) / 2);
    for (int first = 0; first < n_parts; first += span) {
        double* moment = moments.data();
        for (int i = 0; i < n; i++)
            for (int j = 0; j <= i; j++)
                *moment++ +=
                    design::dot(reports + i * n_parts + first, reports + j * n_parts + first,
                                std::min(span, n_parts - first)) *
                    (j < i ? 4 : 2) / n_parts;
    }
    return moments;
}

/// vᵀ M v for `count` neighbouring vectors, whose entries are `stride` apart.
template <int count>
void write_energies(const double* moment, int n, const double* vectors, int stride, double* out)
{
    for (int i = 0; i < n; i++) {
        double row[count] = {};
        for (int j = 0; j <= i; j++, moment++)
#pragma GCC unroll 16
            for (int v = 0; v < count; v++)
                row[v] += *moment * vectors[j * stride + v];
#pragma omp simd
        for (int v = 0; v < count; v++)
            out[v] += row[v] * vectors[i * stride + v];
    }
}

struct model_fit {
    int model, ratio;
    double power;
};

model_fit likeliest_model(const double* reports, int n_parts, const model_family& family,
                          double error_var)
{
    const int n = family.n_reports, width = n * family.n_models, n_ratios = family.n_ratios;
    const std::vector<double> moments = lower_moments(reports, n, n_parts);
    const double first_power = moments[0];
    std::vector<double> energies(width), row(n_ratios);
    simd::dispatch([&] {
        int v = 0;
        for (; v + 16 <= width; v += 16)
            write_energies<16>(moments.data(), n, family.vectors + v, width, &energies[v]);
        for (; v < width; v++)
            write_energies<1>(moments.data(), n, family.vectors + v, width, &energies[v]);
    });

    const double stated = error_var + family.ratios[0] * first_power;
    double least = std::numeric_limits<double>::infinity(); // the misfit, as a factor
    model_fit best{};
    for (int model = 0; model < family.n_models; model++) {
        double* const powers = row.data();
        simd::dispatch([&] {
            const double* inverse = family.inverse + size_t(model) * n * n_ratios;
            std::fill_n(powers, n_ratios, 0);
            for (int v = 0; v < n; v++, inverse += n_ratios) {
                const double energy =
                    std::max(energies[v * family.n_models + model], 1e-15 * first_power) / n;
                for (int ratio = 0; ratio < n_ratios; ratio++)
                    powers[ratio] += energy * inverse[ratio];
            }
        });
        for (int ratio = 0; ratio < n_ratios; ratio++) {
            double misfit = powers[ratio] * family.determinant[model * n_ratios + ratio];
            if (!(misfit < least)) // the penalty only adds to it
                continue;
            const double excess = powers[ratio] * family.ratios[ratio] / stated;
            misfit *= std::pow(excess, excess > 1 ? family.penalty_above : -family.penalty_below);
            if (misfit < least)
                least = misfit, best = {model, ratio, powers[ratio]};
        }
    }
    return best;
}

} // namespace

void turn_to(const cdouble* earlier, int n_reports, const cdouble* later,
             const int64_t* subcarriers, int n_subcarriers, int n_entries, cdouble* out)
{
    const cdouble* last = earlier + size_t(n_reports - 1) * n_subcarriers * n_entries;
    std::vector<cdouble> overlap(n_subcarriers), ramp(n_subcarriers);
    for (cdouble& sum : overlap)
        for (int i = 0; i < n_entries; i++)
            sum += std::conj(*last++) * *later++;

    double slope = strongest_slope(overlap, subcarriers);
    cdouble total;
    for (int step = 0; step <= delay_newton_steps; step++) {
        fill_ramp(slope, subcarriers, ramp);
        cdouble first = total = 0, second = 0;
        for (int k = 0; k < n_subcarriers; k++) {
            const cdouble left = overlap[k] * std::conj(ramp[k]);
            const double index = subcarriers[k];
            total += left, first += index * left, second += index * index * left;
        }
        const double curvature = (second * std::conj(total)).real() - abs2(first);
        slope += curvature > 0 ? (first * std::conj(total)).imag() / curvature : 0;
    }

    const cdouble phase = std::polar(1.0, std::arg(total));
    for (int report = 0; report < n_reports; report++)
        for (const cdouble each : ramp) {
            const double re = (each * phase).real(), im = (each * phase).imag();
            const double* from = parts(earlier);
            for (int i = 0; i < 2 * n_entries; i += 2) {
                const double a = from[i], b = from[i + 1];
                parts(out)[i] = a * re - b * im, parts(out)[i + 1] = b * re + a * im;
            }
            earlier += n_entries, out += n_entries;
        }
}

double predict(const double* reports, int n_parts, const double* lags, const model_family& family,
               double error_var, double* out)
{
    const auto [model, ratio, power] = likeliest_model(reports, n_parts, family, error_var);
    const int n = family.n_reports;
    const double* shape = family.models + 3 * model;
    const double steady = shape[0], shift = shape[1], decay = shape[2];
    const auto basis = [&, first = family.vectors + model](int report, int v) {
        return first[(report * n + v) * family.n_models];
    };
    std::vector<double> wanted(n), weights(n);
    for (int i = 0; i < n; i++)
        wanted[i] =
            (steady + (1 - steady) * j0(shift * lags[i])) * std::exp(-decay * std::abs(lags[i]));
    double explained = 0;
    for (int v = 0; v < n; v++) {
        double along = 0;
        for (int i = 0; i < n; i++)
            along += basis(i, v) * wanted[i];
        const double gain = along * family.inverse[(model * n + v) * family.n_ratios + ratio];
        explained += gain * along;
        for (int i = 0; i < n; i++)
            weights[i] += gain * basis(i, v);
    }
    std::fill_n(out, n_parts, 0);
    for (int i = 0; i < n; i++)
        design::add_scaled(reports + i * n_parts, weights[i], n_parts, out);
    return power * std::max(1 - explained, 0.0) +
           std::max(power * family.ratios[ratio] - error_var, 0.0);
}

} // namespace gr::dfrc::adaptation

// SPDX-License-Identifier: GPL-3.0-or-later
#include "peak_clipper.h"

#include "kernels/support/simd.h"

#include <algorithm>
#include <stdexcept>

namespace gr::dfrc
{
namespace
{

constexpr int oversampling = 4, most_rounds = 5, covariance_stride = 4;
constexpr float tolerance = 1.02f; // a peak this far over the limit in power is left alone

} // namespace

peak_clipper::peak_clipper(const frame_layout& layout, float papr_db)
    : d_layout(layout), d_size(oversampling * layout.fft_len), d_inverse(d_size), d_forward(d_size),
      d_cells(layout.n_tx * layout.subcarriers.size()), d_energy(layout.n_tx)
{
    set_papr_db(papr_db);
    for (const int subcarrier : layout.subcarriers)
        d_places.push_back((subcarrier + d_size) % d_size);
    std::fill_n(d_inverse.get_inbuf(), d_size, cell(0));
    d_totals.covariance_in.resize(layout.n_tx * layout.n_tx);
    d_totals.covariance_out = d_totals.covariance_in;
}

void peak_clipper::set_papr_db(float papr_db)
{
    if (!(papr_db > 0))
        throw std::invalid_argument("papr_db must be above 0, got " + std::to_string(papr_db));
    d_ratio = std::pow(10.f, papr_db / 10);
}

/// Leaves what stands above the limit in the forward transform's input, and returns its energy.
float peak_clipper::cut_peaks(const cell* cells, float limit)
{
    cell* spectrum = d_inverse.get_inbuf();
    for (size_t k = 0; k < d_places.size(); k++)
        spectrum[d_places[k]] = cells[k];
    d_inverse.execute();
    const cell* x = d_inverse.get_outbuf();
    cell* excess = d_forward.get_inbuf();
    const int size = d_size;

    float peak = 0, energy = 0;
#pragma omp simd reduction(max : peak)
    for (int i = 0; i < size; i++)
        peak = std::max(peak, std::norm(x[i]));
    if (peak <= tolerance * limit)
        return 0;
#pragma omp simd reduction(+ : energy)
    for (int i = 0; i < size; i++) {
        const float power = std::norm(x[i]);
        const float share = 1 - std::sqrt(limit / std::max(power, limit));
        excess[i] = share * x[i];
        energy += share * share * power;
    }
    return energy;
}

bool peak_clipper::clip(cell* cells, float limit)
{
    int round = 0;
    for (; round < most_rounds; round++) {
        const float energy = cut_peaks(cells, limit);
        if (!(energy > 0))
            break;
        d_forward.execute();
        const cell* excess = d_forward.get_outbuf();
        float in_band = 0;
        for (const int place : d_places)
            in_band += std::norm(excess[place]);
        if (!(in_band > 0))
            break;
        // Filtering lets the peaks grow back. Polyak's step makes up for the energy it removes,
        // so a few rounds do what plain clipping and filtering needs dozens for.
        for (size_t k = 0; k < d_places.size(); k++)
            cells[k] -= energy / in_band * excess[d_places[k]];
    }
    return round > 0;
}

void peak_clipper::add_covariance(std::vector<std::complex<double>>& sum) const
{
    const int n_tx = d_layout.n_tx, n = d_layout.n_subcarriers();
    for (int row = 0; row < n_tx; row++)
        for (int column = 0; column <= row; column++) {
            const cell *a = &d_cells[row * n], *b = &d_cells[column * n];
            float re = 0, im = 0;
#pragma omp simd reduction(+ : re, im)
            for (int k = 0; k < n; k++) {
                re += a[k].real() * b[k].real() + a[k].imag() * b[k].imag();
                im += a[k].imag() * b[k].real() - a[k].real() * b[k].imag();
            }
            sum[row * n_tx + column] += std::complex<double>(re, im);
            sum[column * n_tx + row] = std::conj(sum[row * n_tx + column]);
        }
}

void peak_clipper::process(const cell* const* in, cell* const* out, int item)
{
    const frame_layout& f = d_layout;
    const int n = f.n_subcarriers();
    const size_t offset = static_cast<size_t>(item) * f.fft_len;
    const int n_averaged = 1 + d_symbol - (d_symbol < f.pilot_start ? 0 : f.pilot_start);
    const bool measured = d_symbol >= f.payload_start && d_symbol < f.payload_end &&
                          (d_symbol - f.payload_start) % covariance_stride == 0;
    d_symbol = (d_symbol + 1) % f.n_symbols;

    simd::dispatch([&] {
        for (int tx = 0; tx < f.n_tx; tx++) {
            std::copy_n(in[tx] + offset, f.fft_len, out[tx] + offset);
            for (int k = 0; k < n; k++)
                d_cells[tx * n + k] = in[tx][offset + f.bin(k)];
        }
        if (measured)
            add_covariance(d_totals.covariance_in);
        for (int tx = 0; tx < f.n_tx; tx++) {
            cell *cells = &d_cells[tx * n], *bins = out[tx] + offset;
            float energy = 0, error = 0;
#pragma omp simd reduction(+ : energy)
            for (int k = 0; k < n; k++)
                energy += std::norm(cells[k]);
            d_energy[tx] = energy + (n_averaged > 1 ? d_energy[tx] : 0);
            d_totals.energy += energy;
            d_totals.symbols += energy > 0;
            // The unnormalised inverse DFT has the cells' energy as its mean power.
            if (!clip(cells, d_ratio * static_cast<float>(d_energy[tx] / n_averaged)))
                continue;
            for (int k = 0; k < n; k++) {
                error += std::norm(cells[k] - bins[f.bin(k)]);
                bins[f.bin(k)] = cells[k];
            }
            d_totals.clipped++;
            d_totals.error_energy += error;
        }
        if (measured)
            add_covariance(d_totals.covariance_out);
    });
}

} // namespace gr::dfrc

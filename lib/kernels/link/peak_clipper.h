// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/dfrc/frame_layout.h>
#include <gnuradio/dfrc/papr_totals.h>
#include <gnuradio/fft/fft.h>

namespace gr::dfrc
{

/*!
 * \brief Iterated clipping and filtering of OFDM symbols, four times oversampled.
 *
 * The limit follows each antenna's own mean power, which is taken afresh over the unprecoded and
 * over the precoded part of every frame. Only used subcarriers change.
 */
class DFRC_API peak_clipper
{
public:
    using cell = std::complex<float>;

    peak_clipper(const frame_layout& layout, float papr_db);

    void set_papr_db(float papr_db);
    const papr_totals& totals() const { return d_totals; }

    /// Makes the next symbol a frame's first.
    void restart() { d_symbol = 0; }

    /// Takes the next symbol: item `item` of every antenna's vectors of fft_len bins.
    void process(const cell* const* in, cell* const* out, int item);

private:
    bool clip(cell* cells, float limit);
    float cut_peaks(const cell* cells, float limit);
    void add_covariance(std::vector<std::complex<double>>& sum) const;

    const frame_layout d_layout;
    const int d_size;
    float d_ratio;
    fft::fft_complex_rev d_inverse;
    fft::fft_complex_fwd d_forward;
    std::vector<int> d_places;    ///< [subcarrier] its bin in the oversampled transforms
    std::vector<cell> d_cells;    ///< [tx][subcarrier]
    std::vector<double> d_energy; ///< [tx] summed over the symbols of this part of the frame
    int d_symbol = 0;
    papr_totals d_totals;
};

} // namespace gr::dfrc

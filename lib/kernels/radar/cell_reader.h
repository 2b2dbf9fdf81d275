// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "interval.h"

#include <memory>

namespace gr::dfrc::radar
{

/*!
 * \brief Demodulates the sample streams of an array into a cell_grid, however they are cut.
 *
 * A symbol with a sample that is not finite is stored as zeros. With `zeros_are_lost`, so is one
 * with a sample that is zero on every port, which is how a radio fills what it lost.
 */
class DFRC_API cell_reader
{
public:
    cell_reader(const frame_layout& layout, int n_ports, bool zeros_are_lost);
    ~cell_reader();

    /// Reads samples [offset, offset + count) of each port, which stand `position` samples after
    /// the start of `grid` and must end within it.
    void read(const cf* const* ports, int offset, int count, int64_t position, cell_grid& grid);

private:
    struct transform;

    /// What a block takes of the eight bins at its place, and of the eight one further on, where
    /// its subcarriers lie once they are past the empty bin at DC.
    struct alignas(sizeof(floats)) selection {
        floats here, beyond;
    };

    void demodulate(cell_grid& grid, int symbol);
    bool has_gap() const;

    const int d_fft_len, d_cp_len, d_n_ports, d_first_bin, d_part_len;
    const bool d_zeros_are_lost;
    std::unique_ptr<transform> d_transform;
    std::vector<selection> d_selections; ///< [block]
    std::vector<cf> d_partial;           ///< [port][sample] of a symbol that came in pieces
    std::vector<const cf*> d_windows;    ///< [port] the current symbol, after its prefix
    std::vector<float> d_bins;           ///< [port][real, imaginary][bin], DC in the middle, padded
};

} // namespace gr::dfrc::radar

// SPDX-License-Identifier: GPL-3.0-or-later
#include "moments.h"

#include "kernels/support/simd.h"

namespace gr::dfrc::radar
{
namespace
{

/// Some of the rows of a [symbol][row] array.
struct rows {
    const lanes* first;
    int count, stride;
};

/// One matrix of sums for each lane, in double precision.
class totals
{
public:
    totals(int n_rows, int n_columns) : d_columns(n_columns), d_sums(n_rows * n_columns) {}

    /// Adds the sum over `n` symbols of a b^H, with its top left corner at (row, column).
    void add(const rows& a, const rows& b, int n, int row, int column)
    {
        for (int i = 0; i < a.count; ++i) {
            sum* out = &d_sums[(row + i) * d_columns + column];
            int j = 0;
            for (; j + 4 <= b.count; j += 4)
                add_row<4>(a.first + i, a.stride, b.first + j, b.stride, n, out + j);
            if (b.count - j == 3)
                add_row<3>(a.first + i, a.stride, b.first + j, b.stride, n, out + j);
            else if (b.count - j == 2)
                add_row<2>(a.first + i, a.stride, b.first + j, b.stride, n, out + j);
            else if (b.count - j == 1)
                add_row<1>(a.first + i, a.stride, b.first + j, b.stride, n, out + j);
        }
    }

    /// Writes the matrices of a block's subcarriers into `out`, and starts again from zero.
    void move_to(cd* out, int block, int width)
    {
        out += d_sums.size() * block * n_lanes;
        for (int lane = 0; lane < width; ++lane)
            for (const sum& entry : d_sums)
                *out++ = {entry.re[lane], entry.im[lane]};
        std::fill(d_sums.begin(), d_sums.end(), sum{});
    }

private:
    struct sum {
        double re[n_lanes], im[n_lanes];
    };

    template <int Columns>
    static void add_row(const lanes* a, int a_stride, const lanes* b, int b_stride, int n, sum* out)
    {
        lanes partial[Columns] = {};
        for (int symbol = 0; symbol < n; ++symbol, a += a_stride, b += b_stride) {
            prefetch(a, run_symbols * a_stride);
            for (int j = 0; j < Columns; ++j)
                partial[j].add_conj(*a, b[j]);
        }
        for (int j = 0; j < Columns; ++j) {
            const lanes part = partial[j];
#pragma omp simd
            for (int lane = 0; lane < n_lanes; ++lane) {
                out[j].re[lane] += part.re[lane];
                out[j].im[lane] += part.im[lane];
            }
        }
    }

    int d_columns;
    std::vector<sum> d_sums;
};

rows rows_of(const cell_grid& grid, int block, int symbol)
{
    return {grid.at(block, symbol), grid.n_ports, grid.n_ports};
}

/// Fills the upper triangle of a Hermitian matrix from the lower.
void mirror(cd* matrix, int size)
{
    for (int i = 0; i < size; ++i)
        for (int j = i + 1; j < size; ++j)
            matrix[i * size + j] = std::conj(matrix[j * size + i]);
}

} // namespace

void still_moments(const interval& cells, int split, cd* before, cd* after)
{
    const int n_tx = cells.sent.n_ports;
    totals early(n_tx + cells.echo.n_ports, n_tx), late = early;
    const auto add = [&](totals& sums, int block, int first, int last) {
        for (int symbol = first; symbol < last; symbol += run_symbols) {
            const int n = std::min(run_symbols, last - symbol);
            const rows x = rows_of(cells.sent, block, symbol);
            sums.add(x, x, n, 0, 0);
            sums.add(rows_of(cells.echo, block, symbol), x, n, n_tx, 0);
        }
    };
    simd::dispatch([&] {
        for (int block = 0; block < cells.sent.n_blocks; ++block) {
            for (int start = 0; start < cells.n_symbols(); start += cells.frame_symbols) {
                add(early, block, start, start + split);
                add(late, block, start + split, start + cells.frame_symbols);
            }
            early.move_to(before, block, cells.width(block));
            late.move_to(after, block, cells.width(block));
        }
    });
}

void wave_moments(const interval& cells, const target_waves& waves, const cf* tx_slope,
                  double middle, cd* out)
{
    const int n_tx = cells.sent.n_ports, n_ports = n_tx + cells.echo.n_ports;
    const int n_rows = rows_per_target * waves.count;
    totals sums(n_ports + n_rows, n_rows);
    std::vector<lanes> w(run_symbols * n_rows);
    std::vector<rotator> rotators;

    const auto add_run = [&](int block, int start, int n) {
        const rows x = rows_of(cells.sent, block, start), y = rows_of(cells.echo, block, start);
        for (int i = 0; i < waves.count; ++i) {
            rotators[i].seek(start);
            rotator turn = rotators[i];
            for (int symbol = 0; symbol < n; ++symbol) {
                const lanes* sent = x.first + symbol * n_tx;
                lanes* row = &w[symbol * n_rows + rows_per_target * i];
                const lanes phasor = turn.next();
                const lanes u = combine(sent, waves.tx + i * n_tx, n_tx) * phasor;
                row[0] = u;
                row[1] = u * static_cast<float>(start + symbol - middle);
                row[2] = combine(sent, tx_slope + i * n_tx, n_tx) * phasor;
            }
        }
        for (int column = 0; column < n_rows; column += rows_per_target) {
            const rows target{&w[column], rows_per_target, n_rows};
            sums.add(x, target, n, 0, column);
            sums.add(y, target, n, n_tx, column);
            sums.add({&w[column], n_rows - column, n_rows}, target, n, n_ports + column, column);
        }
    };
    for (int block = 0; block < cells.sent.n_blocks; ++block) {
        rotators.clear();
        for (int i = 0; i < waves.count; ++i)
            rotators.emplace_back(cells, waves, i, block);
        simd::dispatch([&] {
            for (int start = 0; start < cells.n_symbols(); start += run_symbols)
                add_run(block, start, std::min(run_symbols, cells.n_symbols() - start));
        });
        sums.move_to(out, block, cells.width(block));
    }
    for (size_t k = 0; k < static_cast<size_t>(cells.n_subcarriers); ++k)
        mirror(out + (k * (n_ports + n_rows) + n_ports) * n_rows, n_rows);
}

} // namespace gr::dfrc::radar

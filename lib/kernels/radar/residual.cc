// SPDX-License-Identifier: GPL-3.0-or-later
#include "residual.h"

#include "kernels/support/simd.h"

namespace gr::dfrc::radar
{
namespace
{

/// Subtracts a model from one block of subcarriers, a run of symbols at a time.
class canceller
{
public:
    canceller(const interval& cells, const echo_model& model, int block)
        : d_cells(cells), d_model(model), d_block(block), d_n_tx(cells.sent.n_ports),
          d_n_rx(cells.echo.n_ports), d_minus_still(d_n_rx * d_n_tx),
          d_residual(run_symbols * d_n_rx)
    {
        const cf* still = model.still + d_minus_still.size() * block * n_lanes;
        for (int lane = 0; lane < cells.width(block); ++lane)
            for (lanes& entry : d_minus_still)
                entry.set(lane, -*still++);
        for (int i = 0; i < model.waves.count; ++i)
            d_rotators.emplace_back(cells, model.waves, i, block);
    }

    /// Returns r for at most run_symbols symbols, [symbol][rx].
    const lanes* run(int start, int n)
    {
        const lanes* x = d_cells.sent.at(d_block, start);
        const lanes* y = d_cells.echo.at(d_block, start);
        lanes* r = d_residual.data();
        for (int symbol = 0; symbol < n; ++symbol) {
            for (int rx = 0; rx < d_n_rx; ++rx) {
                lanes rest = y[symbol * d_n_rx + rx];
                for (int tx = 0; tx < d_n_tx; ++tx)
                    rest.add(d_minus_still[rx * d_n_tx + tx], x[symbol * d_n_tx + tx]);
                r[symbol * d_n_rx + rx] = rest;
            }
        }
        for (int i = 0; i < d_model.waves.count; ++i) {
            d_rotators[i].seek(start);
            const cf* tx = d_model.waves.tx + i * d_n_tx;
            for (int symbol = 0; symbol < n; ++symbol) {
                const lanes u = combine(x + symbol * d_n_tx, tx, d_n_tx) * d_rotators[i].next();
                for (int rx = 0; rx < d_n_rx; ++rx)
                    r[symbol * d_n_rx + rx].add(u, -d_model.rx[i * d_n_rx + rx]);
            }
        }
        return r;
    }

private:
    const interval& d_cells;
    const echo_model& d_model;
    const int d_block, d_n_tx, d_n_rx;
    std::vector<lanes> d_minus_still, d_residual;
    std::vector<rotator> d_rotators;
};

} // namespace

double sound_residual(const interval& cells, const echo_model& model, int first, int last, cf* out)
{
    const int n_tx = cells.sent.n_ports, n_rx = cells.echo.n_ports;
    std::vector<lanes> sums(n_rx * n_tx);
    double energy = 0;

    const auto add_run = [&](const lanes* r, const lanes* x, int n) {
        lanes power{};
        for (int i = 0; i < n * n_rx; ++i)
            power.add_conj(r[i], r[i]);
        energy += power.sum().real();
        for (int rx = 0; rx < n_rx; ++rx) {
            for (int tx = 0; tx < n_tx; ++tx) {
                lanes sum = sums[rx * n_tx + tx];
                for (int symbol = 0; symbol < n; ++symbol)
                    sum.add_conj(r[symbol * n_rx + rx], x[symbol * n_tx + tx]);
                sums[rx * n_tx + tx] = sum;
            }
        }
    };
    for (int block = 0; block < cells.sent.n_blocks; ++block) {
        canceller cancel(cells, model, block);
        cf* row = out + block * n_lanes;
        for (int start = 0; start < cells.n_symbols(); start += cells.frame_symbols) {
            simd::dispatch([&] {
                for (int symbol = start + first; symbol < start + last; symbol += run_symbols) {
                    const int n = std::min(run_symbols, start + last - symbol);
                    for (const cell_grid* grid : {&cells.sent, &cells.echo})
                        for (int i = 0; i < n * grid->n_ports; ++i)
                            prefetch(grid->at(block, symbol) + i,
                                     cells.frame_symbols * grid->n_ports);
                    add_run(cancel.run(symbol, n), cells.sent.at(block, symbol), n);
                }
            });
            for (lanes& sum : sums) {
                for (int lane = 0; lane < cells.width(block); ++lane)
                    row[lane] = sum.get(lane);
                sum = lanes{};
                row += cells.n_subcarriers;
            }
        }
    }
    return energy;
}

double probe_residual(const interval& cells, const echo_model& model, const target_waves& probe,
                      const cf* rx, cd* out)
{
    const int n_tx = cells.sent.n_ports, n_rx = cells.echo.n_ports;
    std::vector<lanes> sums(cells.n_symbols());
    double energy = 0;
    for (int block = 0; block < cells.sent.n_blocks; ++block) {
        canceller cancel(cells, model, block);
        rotator turn(cells, probe, 0, block);
        simd::dispatch([&] {
            for (int start = 0; start < cells.n_symbols(); start += run_symbols) {
                const int n = std::min(run_symbols, cells.n_symbols() - start);
                const lanes *r = cancel.run(start, n), *x = cells.sent.at(block, start);
                lanes power{};
                turn.seek(start);
                for (int symbol = 0; symbol < n; ++symbol) {
                    const lanes u = combine(x + symbol * n_tx, probe.tx, n_tx) * turn.next();
                    sums[start + symbol].add_conj(combine(r + symbol * n_rx, rx, n_rx), u);
                    power.add_conj(u, u);
                }
                energy += power.sum().real();
            }
        });
    }
    std::transform(sums.begin(), sums.end(), out, [](const lanes& sum) { return sum.sum(); });
    return energy;
}

void steer(const cf* weights, int n_beams, const cf* values, int n_elements, int length, cf* out)
{
    constexpr int together = 4;
    std::vector<lanes> block(n_elements);
    simd::dispatch([&] {
        for (int start = 0; start < length; start += n_lanes) {
            const int width = std::min(n_lanes, length - start);
            for (int element = 0; element < n_elements; ++element)
                for (int lane = 0; lane < width; ++lane)
                    block[element].set(lane, values[element * length + start + lane]);
            for (int beam = 0; beam < n_beams; beam += together) {
                // Independent sums keep the multipliers busy; past the end, the last is redone.
                lanes sums[together] = {};
                for (int element = 0; element < n_elements; ++element)
                    for (int j = 0; j < together; ++j)
                        sums[j].add(
                            block[element],
                            weights[std::min(beam + j, n_beams - 1) * n_elements + element]);
                for (int j = 0; j < together; ++j) {
                    const lanes sum = sums[j];
                    cf* row = out + std::min(beam + j, n_beams - 1) * length + start;
                    for (int lane = 0; lane < width; ++lane)
                        row[lane] = sum.get(lane);
                }
            }
        }
    });
}

} // namespace gr::dfrc::radar

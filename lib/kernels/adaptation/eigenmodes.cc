// SPDX-License-Identifier: GPL-3.0-or-later
#include "eigenmodes.h"

#include "kernels/design/algebra.h"
#include "kernels/design/products.h"
#include "kernels/design/spectra.h"

namespace gr::dfrc::adaptation
{

void to_eigenmodes(design::stack received, design::stack precoder, double scatter,
                   design::output_stack out)
{
    const size_t n = out.cols, size = (received.rows + precoder.rows) * n;
    design::matrices effective(out.count, size / n, n), turns(out.count, n, n);
    effective.each([&](cdouble& cell, size_t k, size_t i, size_t j) {
        cell = i < received.rows ? received[k][i * n + j]
                                 : scatter * precoder[k][(i - received.rows) * n + j];
    });
    const design::output_stack turn = turns.out();
    design::numbers gains(turn.count * n);
    design::eigh(design::product(design::adjoint(effective), effective), gains.data(), turn);
    const design::matrices heard = design::product(effective, turns);
    for (size_t stream = 0; stream < n; stream++) {
        cdouble phase = 1;
        for (size_t k = 0; k < turn.count; k++) {
            cdouble step = k ? 0 : std::conj(turn[0][stream * n + stream]);
            for (size_t i = k * size + stream; k && i < (k + 1) * size; i += n)
                step += heard.cells[i - size] * std::conj(heard.cells[i]);
            if (const double length = std::sqrt(abs2(step)); std::isnormal(length))
                phase *= step / length;
            for (size_t i = stream; i < n * n; i += n)
                turn[k][i] *= phase;
        }
    }
    design::matmul(precoder, turns, out);
}

} // namespace gr::dfrc::adaptation

// SPDX-License-Identifier: GPL-3.0-or-later
#include "eigenmodes.h"

#include "kernels/design/algebra.h"
#include "kernels/design/spectra.h"

namespace gr::dfrc::adaptation
{

void eigenmodes(design::stack effective, design::output_stack turn)
{
    const size_t n = turn.cols, size = effective.rows * n;
    design::numbers gains(turn.count * n);
    design::eigh(design::product(design::adjoint(effective), effective), gains.data(), turn);
    const design::matrices heard = design::product(effective, {turn.data, turn.count, n, n});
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
}

} // namespace gr::dfrc::adaptation

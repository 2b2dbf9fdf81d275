// SPDX-License-Identifier: GPL-3.0-or-later
// The design's vector kernels, built once for each instruction set.
#include "kernels/design/products.h"
#include "kernels/design/spectra.h"
#include "kernels/design/water_filling.h"
#include "kernels/multiuser/wmmse.h"

#define DFRC_SIMD_FILE "kernels/design/design_simd.cc"
#include "kernels/support/highway.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dfrc::design::HWY_NAMESPACE
{

using namespace gr::dfrc::HWY_NAMESPACE;

#include "kernels/design/lane_matrices-inl.h"
#include "kernels/design/products-inl.h"
#include "kernels/design/spectra-inl.h"
#include "kernels/design/water_filling-inl.h"

} // namespace gr::dfrc::design::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#include "kernels/multiuser/wmmse-inl.h"

#if HWY_ONCE
namespace gr::dfrc::design
{

void matmul(stack a, stack b, output_stack out) { DFRC_SIMD_CALL(matmul)(a, b, out); }

void gram(stack a, output_stack out) { DFRC_SIMD_CALL(gram)(a, out); }

void combine(stack channel, stack x, stack basis, stack y, output_stack out)
{
    DFRC_SIMD_CALL(combine)(channel, x, basis, y, out);
}

void align_phases(output_stack precoder) { DFRC_SIMD_CALL(align_phases)(precoder); }

void precode(stack channel, stack x, stack basis, stack y, output_stack out, output_stack effective)
{
    DFRC_SIMD_CALL(precode)(channel, x, basis, y, out, effective);
}

void beam_powers(stack probes, stack precoder, double* on_sum, double* on_difference)
{
    DFRC_SIMD_CALL(beam_powers)(probes, precoder, on_sum, on_difference);
}

void eigh(stack hermitian, double* values, output_stack vectors)
{
    DFRC_SIMD_CALL(eigh)(hermitian, values, vectors);
}

void modes(stack channel, double* gains, output_stack left)
{
    DFRC_SIMD_CALL(modes)(channel, gains, left);
}

double cut_to_streams(const split_covariance& split, output_stack on_channel, output_stack on_beams)
{
    return DFRC_SIMD_CALL(cut_to_streams)(split, on_channel, on_beams);
}

double mean_log_det(stack a, double scale) { return DFRC_SIMD_CALL(mean_log_det)(a, scale); }

filling fill_modes(const whitened_channel& channel, const double* stretches, stack directions,
                   cdouble* moment, double* curvature)
{
    return DFRC_SIMD_CALL(fill_modes)(channel, stretches, directions, moment, curvature);
}

} // namespace gr::dfrc::design

namespace gr::dfrc
{

void multiuser::user_rates(const downlink& link, double* rates)
{
    DFRC_SIMD_CALL(user_rates)(link, rates);
}

void multiuser::wmmse_directions(const downlink& link, const objective& goal, cdouble* directions,
                                 double* gram)
{
    DFRC_SIMD_CALL(wmmse_directions)(link, goal, directions, gram);
}

void multiuser::lmmse_sinr(const cdouble* effective, int count, int n_rx, int n_streams,
                           double* sinr)
{
    DFRC_SIMD_CALL(lmmse_sinr)(effective, count, n_rx, n_streams, sinr);
}

} // namespace gr::dfrc
#endif

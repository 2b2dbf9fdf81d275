// SPDX-License-Identifier: GPL-3.0-or-later
#include "kernels/support/vector_ops.h"

#include <volk/volk.h>

#define DFRC_SIMD_FILE "kernels/support/vector_ops_simd.cc"
#include "kernels/support/highway.h"

HWY_BEFORE_NAMESPACE();
namespace gr::dfrc::HWY_NAMESPACE
{

template <bool conjugate>
void multiply_add(const cfloat* a, const cfloat* b, int n, cfloat* out)
{
    for_each_vector<float>(n, [&](auto tag, int i) HWY_ATTR {
        using vector = complexes<decltype(tag)>;
        const vector factor = vector::load(b + i);
        vector sum = vector::load(out + i);
        sum.add(vector::load(a + i), conjugate ? factor.conj() : factor);
        sum.store(out + i);
    });
}

// The weight comes in parts: GCC passes a complex float on through memory, and stalls on it.
template <bool add>
void scale(const cfloat* a, float re, float im, int n, cfloat* out)
{
    for_each_vector<float>(n, [&](auto tag, int i) HWY_ATTR {
        using vector = complexes<decltype(tag)>;
        const vector product = vector::load(a + i) * vector{hn::Set(tag, re), hn::Set(tag, im)};
        (add ? vector::load(out + i) + product : product).store(out + i);
    });
}

} // namespace gr::dfrc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::dfrc::simd
{

void multiply(const cfloat* a, const cfloat* b, int n, cfloat* out)
{
    if (enabled())
        return volk_32fc_x2_multiply_32fc(out, a, b, n);
    for (int i = 0; i < n; i++)
        out[i] = a[i] * b[i];
}

void multiply_add(const cfloat* a, const cfloat* b, int n, cfloat* out)
{
    DFRC_SIMD_CALL(multiply_add<false>)(a, b, n, out);
}

void multiply_conj_add(const cfloat* a, const cfloat* b, int n, cfloat* out)
{
    DFRC_SIMD_CALL(multiply_add<true>)(a, b, n, out);
}

void scale(const cfloat* a, cfloat weight, int n, cfloat* out)
{
    DFRC_SIMD_CALL(scale<false>)(a, weight.real(), weight.imag(), n, out);
}

void scale_add(const cfloat* a, cfloat weight, int n, cfloat* out)
{
    DFRC_SIMD_CALL(scale<true>)(a, weight.real(), weight.imag(), n, out);
}

cfloat inner(const cfloat* a, const cfloat* b, int n)
{
    cfloat sum = 0;
    if (enabled())
        volk_32fc_x2_conjugate_dot_prod_32fc(&sum, a, b, n);
    else
        for (int i = 0; i < n; i++)
            sum += a[i] * std::conj(b[i]);
    return sum;
}

void phase_ramp(cfloat first, double step, int n, cfloat* out)
{
    if (n > 0)
        out[0] = first;
    // Doubling the filled part keeps the rounding error logarithmic in n.
    cdouble turn = std::polar(1.0, step);
    for (int filled = 1; filled < n; filled *= 2, turn *= turn)
        scale(out, cfloat(turn), std::min(filled, n - filled), out + filled);
}

} // namespace gr::dfrc::simd
#endif

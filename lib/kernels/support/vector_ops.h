// SPDX-License-Identifier: GPL-3.0-or-later
// Arithmetic on rows of n complex samples, by VOLK where it has the kernel and otherwise by
// Highway. Rows need no alignment, and `out` may be one of the inputs.
#pragma once

#include "types.h"
#include <gnuradio/dfrc/api.h>

namespace gr::dfrc::simd
{

/// out[i] = a[i] · b[i]
DFRC_API void multiply(const cfloat* a, const cfloat* b, int n, cfloat* out);

/// out[i] += a[i] · b[i]
DFRC_API void multiply_add(const cfloat* a, const cfloat* b, int n, cfloat* out);

/// out[i] += a[i] · conj(b[i])
DFRC_API void multiply_conj_add(const cfloat* a, const cfloat* b, int n, cfloat* out);

/// out[i] = weight · a[i]
DFRC_API void scale(const cfloat* a, cfloat weight, int n, cfloat* out);

/// out[i] += weight · a[i]
DFRC_API void scale_add(const cfloat* a, cfloat weight, int n, cfloat* out);

/// Σ a[i] · conj(b[i])
DFRC_API cfloat inner(const cfloat* a, const cfloat* b, int n);

/// Σ |a[i]|²
inline float energy(const cfloat* a, int n) { return inner(a, a, n).real(); }

/// out[i] = first · exp(j · step · i)
DFRC_API void phase_ramp(cfloat first, double step, int n, cfloat* out);

} // namespace gr::dfrc::simd

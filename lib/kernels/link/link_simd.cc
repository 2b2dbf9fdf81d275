// SPDX-License-Identifier: GPL-3.0-or-later
// The vector kernels of the link and of its codes, built once for each instruction set. They share
// a file because most of its time in the compiler goes on Highway's headers.
#define DFRC_SIMD_FILE "kernels/link/link_simd.cc"
#include "kernels/support/highway.h"

#include "kernels/codes/passes-inl.h"
#include "kernels/link/row_ops-inl.h"

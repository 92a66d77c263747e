// SPDX-License-Identifier: GPL-3.0-or-later
//
// The FFT's passes on whole vectors.

#include "fft/fft_plan.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fft/wide_passes_simd.cc"
#include <hwy/foreach_target.h>

#include "fft/passes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

#if BLOCKSPREAD_LAST_RESORT
BLOCKSPREAD_COMPILE_PASSES(unrolled_radices[0], wide_vector, listed_rows);
#else
BLOCKSPREAD_COMPILE_PASSES(unrolled_radices[0], wide_vector, rows_at);
BLOCKSPREAD_COMPILE_PASSES(rader_plan::widest, wide_vector, listed_rows);
#endif

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

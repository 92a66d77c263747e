// SPDX-License-Identifier: GPL-3.0-or-later
//
// The FFT's passes on rows that are shorter than a vector.

#include "fft/fft_plan.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fft/narrow_passes_simd.cc"
#include <hwy/foreach_target.h>

#include "fft/passes-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

#if HWY_TARGET != HWY_SCALAR
BLOCKSPREAD_COMPILE_PASSES(unrolled_radices[0], one_sample, listed_rows);
#if HWY_MAX_BYTES > 16
BLOCKSPREAD_COMPILE_PASSES(unrolled_radices[0], two_samples, listed_rows);
#endif
#endif

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

// SPDX-License-Identifier: GPL-3.0-or-later
//
// The banded equalizer in double precision. Each precision has a file, to limit the compiler's
// memory.

#include "equalizer/plan.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "equalizer/banded_double_simd.cc"
#include <hwy/foreach_target.h>

#include "equalizer/banded-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

void apply(const banded_filter<double>& filter, const tile_job& job) { apply_banded(filter, job); }

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

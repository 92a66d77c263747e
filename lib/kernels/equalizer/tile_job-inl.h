// SPDX-License-Identifier: GPL-3.0-or-later

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_TILE_JOB_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_TILE_JOB_INL_H
#undef BLOCKSPREAD_TILE_JOB_INL_H
#else
#define BLOCKSPREAD_TILE_JOB_INL_H
#endif

#include "equalizer/plan.h"
#include "simd/cache.h"
#include "simd/transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

/// Fetches, behind the arithmetic, memory that the processor does not foresee.
struct fetcher {
    uintptr_t next;

    template <size_t Floats>
    HWY_INLINE void fetch()
    {
        constexpr size_t bytes = Floats * sizeof(float);
        prefetch(next, bytes);
        next += bytes;
    }
};

/// One tile's blocks, and the memory to equalize them in.
struct tile_job {
    const equalizer_plan& plan;
    lane_blocks<const sample> in;
    lane_blocks<sample> out;
    float* tile;  ///< of plan.samples + strip_samples entries
    float* spare; ///< the entries that follow
    uintptr_t upcoming;
};

// In banded_float_simd.cc and banded_double_simd.cc.
void apply(const banded_filter<float>& filter, const tile_job& job);
void apply(const banded_filter<double>& filter, const tile_job& job);

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

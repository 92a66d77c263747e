// SPDX-License-Identifier: GPL-3.0-or-later
//
// Runs any equalizer, with consecutive blocks in the lanes.

#include "equalizer/plan.h"
#include "simd/scratch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "equalizer/equalizer_simd.cc"
#include <hwy/foreach_target.h>

#include "equalizer/circulant-inl.h"
#include "equalizer/product_sum-inl.h"
#include "equalizer/slicer-inl.h"
#include "equalizer/viterbi-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

// Each filter_tile() equalizes `tile`, may use `spare`, and returns where the symbols are.

const float*
filter_tile(const matrix_filter& filter, const equalizer_plan& plan, float* tile, float* spare)
{
    multiply_tile(filter.matrix.data(), plan.block_len, plan.samples, tile, spare);
    if (!plan.feedback)
        return spare;
    const sample* weight = filter.feedback.data();
    for (size_t k = 0; k < plan.block_len; ++k) { // the decisions take the samples' place
        auto x = get(full(), spare, k);
        for (size_t earlier = 0; earlier < k; ++earlier)
            x = mul_add(*weight++, get(full(), tile, earlier), x);
        put(spare, k, x);
        put(tile, k, nearest_point(full(), *plan.feedback, x));
    }
    return spare;
}

const float* filter_tile(const trellis& net, const equalizer_plan& plan, float* tile, float* spare)
{
    viterbi(net, plan.block_len, tile, spare + plan.samples * entry_floats)(spare);
    return spare;
}

template <class Filter>
void apply(const Filter& filter, const tile_job& job)
{
    load_blocks(job.in, 0, job.plan.samples, job.tile);
    store_blocks(filter_tile(filter, job.plan, job.tile, job.spare), 0, job.plan.block_len,
                 job.out);
}

size_t spare_floats(const equalizer_plan& plan)
{
    if (const auto* filter = std::get_if<spectral_filter>(&plan.filter))
        return filter->matrix.size() * entry_floats;
    if (const auto* filter = std::get_if<padded_filter>(&plan.filter))
        return (filter->matrix.size() + 2 * filter->pairs) * entry_floats;
    // Twice the tile: with one lane, a double is wider than a float vector.
    const auto* net = std::get_if<trellis>(&plan.filter);
    return 2 * (plan.samples + strip_samples) * entry_floats + (net ? viterbi::room(*net) : 0);
}

} // namespace

void equalize(const equalizer_plan& plan, const equalizer_job& job, scratch& memory)
{
    const size_t tile_floats = (plan.samples + strip_samples) * entry_floats;
    float* const tile = memory.floats(tile_floats + spare_floats(plan));
    for (size_t block = 0; block < job.blocks; block += lanes<full>) {
        const size_t left = job.blocks - block;
        const tile_job part{ plan,
                             { job.in + block * job.in_pitch, job.in_pitch, left },
                             { job.out + block * plan.block_len, plan.block_len, left },
                             tile,
                             tile + tile_floats,
                             job.upcoming + block * plan.samples * sizeof(sample) };
        std::visit([&](const auto& filter) HWY_ATTR { apply(filter, part); }, plan.filter);
    }
}

/// The banded filter does least with each weight. Which form it reads depends on the target.
void fetch_banded_weights(const equalizer_plan& plan)
{
    const auto* filter = std::get_if<banded_filter<float>>(&plan.filter);
    if (!filter || filter->order < 2 || filter->order > unrolled_order)
        return;
    for (const auto* table : { &filter->forward, &filter->backward }) {
        const auto& steps = table->first_of_step;
        const auto& weights = std::get<std::vector<product_sum<full, 2>::weight>>(table->forms);
        prefetch(uintptr_t(steps.data()), steps.size() * sizeof(steps[0]));
        prefetch(uintptr_t(weights.data()), weights.size() * sizeof(weights[0]));
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(equalize);
HWY_EXPORT(fetch_banded_weights);

void run(const equalizer_plan& plan, const equalizer_job& job)
{
    thread_local scratch memory;
    HWY_DYNAMIC_DISPATCH(equalize)(plan, job, memory);
}

void fetch_weights(const equalizer_plan& plan) { HWY_DYNAMIC_DISPATCH(fetch_banded_weights)(plan); }

} // namespace gr::blockspread::kernels
#endif

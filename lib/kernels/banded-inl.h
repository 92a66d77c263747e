// SPDX-License-Identifier: GPL-3.0-or-later
//
// The banded equalizer. Substitution is serial along a block, so the lanes hold
// consecutive blocks.
//
// Its multiplications leave the shuffle units idle. So the usual case, a linear filter in
// single precision, streams: it transposes each strip as it comes to it, between its steps.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_BANDED_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_BANDED_INL_H
#undef BLOCKSPREAD_BANDED_INL_H
#else
#define BLOCKSPREAD_BANDED_INL_H
#endif

#include "cache.h"
#include "product_sum-inl.h"
#include "slicer-inl.h"
#include "transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

/// One tile's blocks, and the memory to equalize them in.
struct tile_job {
    const equalizer_plan& plan;
    lane_blocks<const sample> in;
    lane_blocks<sample> out;
    float* tile; ///< of plan.samples + strip_samples entries
    float* spare;
    uintptr_t upcoming;
};

/// Up to this order the pending symbols have a loop of their own, and stay in registers.
constexpr size_t unrolled_order = 12;
constexpr size_t any_order = unrolled_order + 1;

template <class Real>
constexpr bool streams(bool decides, size_t order)
{
    return std::is_same_v<Real, float> && !decides && order <= unrolled_order;
}

/// How many of a block's items stream. The rest, none or at least a strip, use the tile.
constexpr size_t streamed(size_t count)
{
    const size_t left = count % strip_samples;
    return left == 0 ? count : count - std::min(count, left + strip_samples);
}

/// Step t's share of fetching the tile's output and the caller's next data, neither of
/// which the processor foresees.
HWY_INLINE void fetch_ahead(const tile_job& job, size_t t)
{
    constexpr size_t bytes = entry_floats * sizeof(float);
    for (size_t line = 0; line < bytes; line += line_bytes) {
        const size_t offset = t * bytes + line;
        prefetch(job.upcoming + offset);
        prefetch(uintptr_t(job.out.first[0]) + offset);
    }
}

// The tile is float even when the arithmetic is double: it then takes two rounds, each
// on half of the lanes.
template <class D>
HWY_INLINE cvec<D> read(D d, const float* entry)
{
    const hn::Rebind<float, D> narrow;
    const auto re = hn::Load(narrow, entry), im = hn::Load(narrow, entry + lanes<full>);
    if constexpr (std::is_same_v<hn::TFromD<D>, float>)
        return { re, im };
    else
        return { hn::PromoteTo(d, re), hn::PromoteTo(d, im) };
}

template <class D>
HWY_INLINE void write(float* entry, cvec<D> value)
{
    const hn::Rebind<float, D> narrow;
    if constexpr (std::is_same_v<hn::TFromD<D>, float>) {
        hn::Store(value.re, narrow, entry);
        hn::Store(value.im, narrow, entry + lanes<full>);
    } else {
        hn::Store(hn::DemoteTo(narrow, value.re), narrow, entry);
        hn::Store(hn::DemoteTo(narrow, value.im), narrow, entry + lanes<full>);
    }
}

/// Solves in place; the symbols start at entry `order`, or 0 if it decides.
/// `pending` has order + 1 entries.
template <bool Decides, bool Streams, class D, class Real, class Sum>
HWY_INLINE void substitute(D d,
                           const banded_filter<Real>& filter,
                           size_t order,
                           const tile_job& job,
                           float* tile,
                           Sum* HWY_RESTRICT pending)
{
    constexpr size_t run = Streams ? strip_samples : 1;
    static_assert(weight_table<Real>::group % run == 0);
    const size_t block_len = job.plan.block_len, samples = block_len + order;
    constexpr ptrdiff_t pitch = Decides ? -ptrdiff_t(entry_floats) : ptrdiff_t(entry_floats);
    float* const first = tile + (Decides ? samples - 1 : 0) * entry_floats;
    const auto entry = [first](size_t t) { return first + ptrdiff_t(t) * pitch; };
    hn::Vec<D> parts[2 * run];

    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i <= order; ++i)
        pending[i] = Sum::from(zero(d));
    const size_t streamed_in = Streams ? streamed(samples) : 0;
    const auto forward = [&](size_t t, auto opens) HWY_ATTR {
        if (t >= streamed_in) {
            unrolled<run>([&](size_t j) HWY_ATTR {
                const auto y = read(d, entry(t + j));
                parts[2 * j] = y.re, parts[2 * j + 1] = y.im;
            });
        } else if constexpr (Streams) {
            load_strip(d, job.in, t, parts);
        }
        const auto* weights = filter.forward.template of_step<typename Sum::weight>(t);
        unrolled<run>([&](size_t j) HWY_ATTR {
            fetch_ahead(job, t + j);
            const cvec<D> y{ parts[2 * j], parts[2 * j + 1] };
            // The opening steps skip the zero weights of symbols before the first.
            const size_t absent = opens && j < order ? order - j : 0;
            const auto z = absent ? zero(d) : pending[0].plus(weights[0], y).value();
            write(entry(t + j), z);
            BLOCKSPREAD_UNROLL
            for (size_t i = 0; i != order; ++i) {
                auto sum = pending[i + 1];
                if (i + 1 >= absent)
                    sum = sum.plus(weights[1 + i], y);
                pending[i] = absent ? sum : sum.plus(weights[order + 1 + i], z);
            }
            weights += 2 * order + 1;
        });
    };
    // Each pass takes its last strip outside the loop, where the compiler can drop the products
    // that no later step reads. That pays for its code only in the longest strips.
    constexpr size_t apart = run < 4 ? 0 : run;
    if constexpr (Streams)
        forward(0, std::true_type());
    size_t next = Streams ? run : 0;
    for (; next + apart < samples; next += run)
        forward(next, std::false_type());
    if (apart && next < samples)
        forward(next, std::false_type());

    // A pending symbol starts from its z, which keeps that addition out of the recursion.
    // The first `order` entries, ahead of symbol 0, are there to be read.
    const size_t end = hwy::RoundUpTo(block_len, run);
    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i != order; ++i)
        pending[i] = Sum::from(read(d, entry(order + end - 1 - i)));
    const size_t streamed_out = Streams ? streamed(block_len) : 0;
    const auto backward = [&](size_t k) HWY_ATTR {
        const auto* weights = filter.backward.template of_step<typename Sum::weight>(k);
        unrolled<run>([&](size_t step) HWY_ATTR {
            const size_t j = run - 1 - step;
            pending[order] = Sum::from(read(d, entry(k + j)));
            auto x = pending[0].value();
            parts[2 * j] = x.re, parts[2 * j + 1] = x.im;
            if constexpr (Decides)
                x = nearest_point(d, *job.plan.feedback, x);
            BLOCKSPREAD_UNROLL
            for (size_t i = 0; i != order; ++i)
                pending[i] = pending[i + 1].plus(weights[j * order + i], x);
        });
        if (k >= streamed_out) {
            unrolled<run>([&](size_t j) HWY_ATTR {
                write(entry(order + k + j), cvec<D>{ parts[2 * j], parts[2 * j + 1] });
            });
        } else if constexpr (Streams) {
            store_strip(d, parts, job.out, k);
        }
    };
    for (size_t k = end; k > apart;)
        backward(k -= run);
    if (apart)
        backward(0);
}

template <bool Decides, size_t Order, class D, class Real>
HWY_NOINLINE HWY_FLATTEN void
solve(D d, const banded_filter<Real>& filter, const tile_job& job, float* tile)
{
    if constexpr (Order == any_order) {
        substitute<Decides, false>(d, filter, filter.order, job, tile,
                                   reinterpret_cast<sum_by_four<D>*>(job.spare));
    } else if (filter.order == Order) {
        product_sum<D, Order> pending[Order + 1];
        substitute<Decides, streams<Real>(Decides, Order)>(d, filter, Order, job, tile, pending);
    } else {
        solve<Decides, Order + 1>(d, filter, job, tile);
    }
}

template <class Real>
void apply(const banded_filter<Real>& filter, const tile_job& job)
{
    using D = hn::ScalableTag<Real>;
    const size_t block_len = job.plan.block_len, samples = block_len + filter.order;
    const bool decides = job.plan.feedback.has_value();
    const bool streaming = streams<Real>(decides, filter.order);

    load_blocks(job.in, streaming ? streamed(samples) : 0, samples, job.tile);
    // The steps that fill up a last strip have zero weights, which would not cancel a NaN.
    for (size_t i = 0; i + 1 < strip_samples; ++i)
        put(job.tile, samples + i, zero(full()));
    for (size_t lane = 0; lane < lanes<full>; lane += lanes<D>) {
        if (decides)
            solve<true, 0>(D(), filter, job, job.tile + lane);
        else
            solve<false, 0>(D(), filter, job, job.tile + lane);
    }
    store_blocks(job.tile + (decides ? 0 : filter.order) * entry_floats,
                 streaming ? streamed(block_len) : 0, block_len, job.out);
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

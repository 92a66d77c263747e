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

#include "equalizer/pending_symbols-inl.h"
#include "equalizer/slicer-inl.h"
#include "equalizer/tile_job-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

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

/// Solves in the tile. The symbols start at entry `order`, or 0 if it decides.
template <bool Decides, size_t Order, class Real>
HWY_NOINLINE HWY_FLATTEN void solve(const banded_filter<Real>& filter, const tile_job& job)
{
    using D = hn::ScalableTag<Real>;
    using weight = typename pending_symbols<D, Order>::weight;
    const D d;
    pending_symbols<D, Order> pending(filter.order, job.spare);
    const size_t order = pending.order(), block_len = job.plan.block_len;
    const size_t samples = block_len + order;
    const auto decide = [&](cvec<D> x) BLOCKSPREAD_LAMBDA {
        if constexpr (Decides)
            return nearest_point(d, *job.plan.feedback, x);
        else
            return x;
    };
    fetcher output{ uintptr_t(job.out.first) }, upcoming{ job.upcoming };
    const auto forward_weights = filter.forward.template steps<weight>();
    const auto backward_weights = filter.backward.template steps<weight>();

    load_blocks(job.in, 0, samples, job.tile);
    for (size_t lane = 0; lane < lanes<full>; lane += lanes<D>) {
        const auto entry = [samples, tile = job.tile + lane](size_t t) {
            return tile + (Decides ? samples - 1 - t : t) * entry_floats;
        };
        pending.start_from([&](size_t) BLOCKSPREAD_LAMBDA { return zero(d); });
        for (size_t t = 0; t < samples; ++t) {
            output.fetch<2 * lanes<D>>();
            upcoming.fetch<2 * lanes<D>>();
            const auto* weights = forward_weights(t);
            write(entry(t), pending.forward(weights, read(d, entry(t))));
        }
        // The first `order` entries, ahead of symbol 0, are there to be read.
        pending.start_from([&](size_t i)
                               BLOCKSPREAD_LAMBDA { return read(d, entry(samples - 1 - i)); });
        for (size_t k = block_len; k-- > 0;) {
            const auto* weights = backward_weights(k);
            write(entry(order + k), pending.backward(weights, read(d, entry(k)), decide));
        }
    }
    store_blocks(job.tile + (Decides ? 0 : order) * entry_floats, 0, block_len, job.out);
}

/// Solves on the way from the blocks to the tile and back. Every lane must have a block.
template <size_t Order>
HWY_NOINLINE HWY_FLATTEN void stream(const banded_filter<float>& filter, const tile_job& job)
{
    using weight = typename pending_symbols<full, Order>::weight;
    constexpr size_t run = strip_samples;
    static_assert(weight_table<float>::group % run == 0);
    // Each pass takes its last strip outside the loop, where the compiler can drop the products
    // that no later step reads. That pays for its code only in the longest strips.
    constexpr size_t apart = run < 4 ? 0 : run;
    const full d;
    const size_t block_len = job.plan.block_len, samples = block_len + Order;
    float* const tile = job.tile;
    pending_symbols<full, Order> pending(Order, nullptr);
    fetcher output{ uintptr_t(job.out.first) }, upcoming{ job.upcoming };
    sample* const edge = reinterpret_cast<sample*>(job.spare);
    const strips_of<const sample> in(job.in, samples, edge);
    const strips_of<sample> out(job.out, block_len, edge);
    const auto forward_weights = filter.forward.template steps<weight>();
    const auto backward_weights = filter.backward.template steps<weight>();

    const auto forward = [&](size_t t, auto opens) BLOCKSPREAD_LAMBDA {
        strip y;
        load_strip(d, in, t, y);
        const weight* weights = forward_weights(t);
        unrolled<run>([&](auto j) BLOCKSPREAD_LAMBDA {
            output.fetch<entry_floats>();
            upcoming.fetch<entry_floats>();
            const size_t absent = opens && j < Order ? Order - j : 0;
            put(tile, t + j,
                pending.forward(weights + j * (2 * Order + 1), { y[2 * j], y[2 * j + 1] }, absent));
        });
    };
    in.fill_edge();
    pending.start_from([&](size_t) BLOCKSPREAD_LAMBDA { return zero(d); });
    forward(0, std::true_type());
    size_t next = run;
    for (; next + apart < samples; next += run)
        forward(next, std::false_type());
    if (apart && next < samples)
        forward(next, std::false_type());

    const auto backward = [&](size_t k) BLOCKSPREAD_LAMBDA {
        strip x;
        const weight* weights = backward_weights(k);
        unrolled<run>([&](auto step) BLOCKSPREAD_LAMBDA {
            constexpr size_t j = run - 1 - step;
            const auto symbol =
                pending.backward(weights + j * Order, get(d, tile, k + j),
                                 [](cvec<full> soft) BLOCKSPREAD_LAMBDA { return soft; });
            x[2 * j] = symbol.re, x[2 * j + 1] = symbol.im;
        });
        store_strip(d, x, out, k);
    };
    // The symbols that fill up a last strip have zero weights, which would not cancel a NaN.
    const size_t end = hwy::RoundUpTo(block_len, run);
    for (size_t t = samples; t < end + Order; ++t)
        put(tile, t, zero(d));
    pending.start_from([&](size_t i)
                           BLOCKSPREAD_LAMBDA { return get(d, tile, Order + end - 1 - i); });
    for (size_t k = end; k > apart;)
        backward(k -= run);
    if (apart)
        backward(0);
    out.empty_edge();
}

/// Streaming finds each lane's block by its pitch alone, so too few blocks go through a copy.
template <size_t Order>
void stream_any(const banded_filter<float>& filter, const tile_job& job)
{
    const size_t pitch = job.plan.samples, count = job.in.count;
    if (count >= lanes<full>)
        return stream<Order>(filter, job);
    tile_job filled = job;
    if (count == 1) { // which every lane can share
        filled.in.pitch = filled.out.pitch = 0;
        return stream<Order>(filter, filled);
    }
    sample* const copies = reinterpret_cast<sample*>(job.spare) + lanes<full> * strip_samples;
    copy_blocks(job.in.first, job.in.pitch, count, pitch, copies, pitch);
    std::fill_n(floats(copies + count * pitch), (lanes<full> - count) * 2 * pitch, 0.f);
    filled.in = { copies, pitch, lanes<full> };
    filled.out = { copies, pitch, lanes<full> };
    stream<Order>(filter, filled);
    copy_blocks(copies, pitch, count, job.plan.block_len, job.out.first, job.out.pitch);
}

template <class Real, size_t Order>
constexpr auto linear_solver()
{
    if constexpr (std::is_same_v<Real, float> && Order != any_order)
        return stream_any<Order>;
    else
        return solve<false, Order, Real>;
}

template <class Real, size_t... Order>
HWY_INLINE void apply_by_order(const banded_filter<Real>& filter,
                               const tile_job& job,
                               std::index_sequence<Order...>)
{
    using solver = void(const banded_filter<Real>&, const tile_job&);
    static constexpr solver* linear[] = { linear_solver<Real, Order>()... };
    static constexpr solver* deciding[] = { solve<true, Order, Real>... };
    (job.plan.feedback ? deciding : linear)[std::min(filter.order, any_order)](filter, job);
}

template <class Real>
HWY_INLINE void apply_banded(const banded_filter<Real>& filter, const tile_job& job)
{
    if constexpr (BLOCKSPREAD_LAST_RESORT)
        (job.plan.feedback ? solve<true, any_order, Real> : solve<false, any_order, Real>)(filter,
                                                                                           job);
    else
        apply_by_order(filter, job, std::make_index_sequence<any_order + 1>());
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

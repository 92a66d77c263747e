// SPDX-License-Identifier: GPL-3.0-or-later
//
// Substitution is serial along a block, so the lanes hold consecutive blocks.

#include "equalizer_plan.h"
#include "scratch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "equalizer_simd.cc"
#include <hwy/foreach_target.h>

#include "fft-inl.h"
#include "product_sum-inl.h"
#include "slicer-inl.h"
#include "viterbi-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

/// Up to this order the pending symbols have a loop of their own, and stay in registers.
constexpr size_t unrolled_order = 12;
constexpr size_t any_order = unrolled_order + 1;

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
template <bool Decides, class D, class Real, class Sum>
HWY_INLINE void substitute(D d,
                           const banded_filter<Real>& filter,
                           size_t order,
                           const equalizer_plan& plan,
                           float* tile,
                           Sum* HWY_RESTRICT pending)
{
    const size_t block_len = plan.block_len;
    constexpr ptrdiff_t pitch = Decides ? -ptrdiff_t(entry_floats) : ptrdiff_t(entry_floats);
    float* const first = tile + (Decides ? block_len + order - 1 : 0) * entry_floats;
    const auto entry = [first](size_t t) { return first + ptrdiff_t(t) * pitch; };
    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i <= order; ++i)
        pending[i] = Sum::from(zero(d));
    const auto* weights = filter.forward.data();
    for (size_t t = 0; t < block_len + order; ++t, weights += 2 * order + 1) {
        const auto y = read(d, entry(t));
        const auto z = pending[0].plus(weights[0], y).value();
        write(entry(t), z);
        BLOCKSPREAD_UNROLL
        for (size_t i = 0; i != order; ++i)
            pending[i] = pending[i + 1].plus(weights[1 + i], y).plus(weights[order + 1 + i], z);
    }

    // A pending symbol starts from its z, which keeps that addition out of the recursion.
    // The first `order` entries, ahead of symbol 0, are there to be read.
    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i != order; ++i)
        pending[i] = Sum::from(read(d, entry(order + block_len - 1 - i)));
    weights = filter.backward.data();
    for (size_t k = block_len; k-- > 0; weights += order) {
        pending[order] = Sum::from(read(d, entry(k)));
        auto x = pending[0].value();
        write(entry(order + k), x);
        if constexpr (Decides)
            x = nearest_point(d, *plan.feedback, x);
        BLOCKSPREAD_UNROLL
        for (size_t i = 0; i != order; ++i)
            pending[i] = pending[i + 1].plus(weights[i], x);
    }
}

template <bool Decides, size_t Order, class D, class Real>
void solve(
    D d, const banded_filter<Real>& filter, const equalizer_plan& plan, float* tile, float* spare)
{
    if constexpr (Order == any_order) {
        substitute<Decides>(d, filter, filter.order, plan, tile,
                            reinterpret_cast<sum_by_four<D>*>(spare));
    } else if (filter.order == Order) {
        product_sum<D, Order> pending[Order + 1];
        substitute<Decides>(d, filter, Order, plan, tile, pending);
    } else {
        solve<Decides, Order + 1>(d, filter, plan, tile, spare);
    }
}

// Each apply() equalizes `tile`, may use `spare`, and returns where the symbols are.

template <class Real>
const float*
apply(const banded_filter<Real>& filter, const equalizer_plan& plan, float* tile, float* spare)
{
    using D = hn::ScalableTag<Real>;
    for (size_t lane = 0; lane < lanes<full>; lane += lanes<D>) {
        if (plan.feedback)
            solve<true, 0>(D(), filter, plan, tile + lane, spare);
        else
            solve<false, 0>(D(), filter, plan, tile + lane, spare);
    }
    return tile + (plan.feedback ? 0 : filter.order) * entry_floats;
}

const float*
apply(const spectral_filter& filter, const equalizer_plan& plan, float* tile, float* spare)
{
    const size_t size = plan.block_len;
    for (size_t t = plan.samples; t-- > size;)
        put(tile, t - size, plus(get(full(), tile, t - size), get(full(), tile, t)));
    float* const spectrum = fft(full(), filter.fft, tile, spare);
    float* const reversed = spectrum == tile ? spare : tile;
    // The forward transform of the reversed spectrum is the inverse transform.
    for (size_t bin = 0; bin < size; ++bin)
        put(reversed, bin == 0 ? 0 : size - bin,
            times(filter.weights[bin], get(full(), spectrum, bin)));
    return fft(full(), filter.fft, reversed, spectrum);
}

const float*
apply(const matrix_filter& filter, const equalizer_plan& plan, float* tile, float* spare)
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

const float* apply(const trellis& net, const equalizer_plan& plan, float* tile, float* spare)
{
    viterbi(net, plan.block_len, tile, spare + plan.samples * entry_floats)(spare);
    return spare;
}

} // namespace

void equalize(
    const equalizer_plan& plan, const sample* in, sample* out, size_t blocks, scratch& memory)
{
    // Twice the room in `spare`: with one lane, a double is wider than a float vector.
    const auto* net = std::get_if<trellis>(&plan.filter);
    float* const tile =
        memory.floats(3 * plan.samples * entry_floats + (net ? viterbi::room(*net) : 0));
    float* const spare = tile + plan.samples * entry_floats;
    for (size_t block = 0; block < blocks; block += lanes<full>) {
        const size_t count = std::min(lanes<full>, blocks - block);
        load_blocks(in + block * plan.samples, plan.samples, count, tile);
        const float* symbols = std::visit([&](const auto& filter)
                                              HWY_ATTR { return apply(filter, plan, tile, spare); },
                                          plan.filter);
        store_blocks(symbols, plan.block_len, count, out + block * plan.block_len);
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(equalize);

void run(const equalizer_plan& plan, const sample* in, sample* out, size_t blocks)
{
    thread_local scratch memory;
    HWY_DYNAMIC_DISPATCH(equalize)(plan, in, out, blocks, memory);
}

} // namespace gr::blockspread::kernels
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
//
// The steps of the banded equalizer's forward and back substitution.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_PENDING_SYMBOLS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_PENDING_SYMBOLS_INL_H
#undef BLOCKSPREAD_PENDING_SYMBOLS_INL_H
#else
#define BLOCKSPREAD_PENDING_SYMBOLS_INL_H
#endif

#include "equalizer/product_sum-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

constexpr size_t any_order = unrolled_order + 1;

/// The symbols that each step of a substitution adds to: those that the channel still links
/// to the step's own.
template <class D, size_t Order>
class pending_symbols
{
public:
    using sum = std::conditional_t<Order == any_order, sum_by_four<D>, product_sum<D, Order>>;
    using weight = typename sum::weight;

    /// Any order keeps them in `spare`.
    pending_symbols(size_t order, float* spare) : d_order(order)
    {
        if constexpr (Order == any_order)
            d_sums = reinterpret_cast<sum*>(spare);
    }

    HWY_INLINE size_t order() const { return Order == any_order ? d_order : Order; }

    template <class Value>
    HWY_INLINE void start_from(const Value& value)
    {
        for_each([&](size_t i) BLOCKSPREAD_LAMBDA { d_sums[i] = sum::from(value(i)); });
    }

    /// Takes a sample, and returns the result that it completes. The first `absent` symbols
    /// lie before the block, so their weights are zero and may be skipped.
    HWY_INLINE cvec<D> forward(const weight* weights, cvec<D> y, size_t absent = 0)
    {
        const auto with_sample = [&](size_t i) BLOCKSPREAD_LAMBDA {
            if (i == order())
                return sum::of(weights[i], y);
            return i < absent ? d_sums[i] : d_sums[i].plus(weights[i], y);
        };
        const auto z = absent ? zero(D()) : with_sample(0).value();
        for_each([&](size_t i) BLOCKSPREAD_LAMBDA {
            const auto next = with_sample(i + 1);
            d_sums[i] = absent ? next : next.plus(weights[order() + 1 + i], z);
        });
        return z;
    }

    /// Returns the next symbol, and feeds back decide(symbol). The symbol `order` earlier
    /// starts from its forward result z, which keeps that addition out of the recursion.
    template <class Decide>
    HWY_INLINE cvec<D> backward(const weight* weights, cvec<D> z, const Decide& decide)
    {
        const auto soft = order() == 0 ? z : d_sums[0].value(), x = decide(soft);
        for_each([&](size_t i) BLOCKSPREAD_LAMBDA {
            d_sums[i] =
                i + 1 == order() ? sum::of(weights[i], x, z) : d_sums[i + 1].plus(weights[i], x);
        });
        return soft;
    }

private:
    template <class Visit>
    HWY_INLINE void for_each(const Visit& visit) const
    {
        if constexpr (Order == any_order)
            for (size_t i = 0; i < d_order; ++i)
                visit(i);
        else
            unrolled<Order>(visit);
    }

    size_t d_order;
    std::conditional_t<Order == any_order, sum*, sum[Order + 1]> d_sums;
};

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

// SPDX-License-Identifier: GPL-3.0-or-later
//
// For sums over an array, where the overlap of for_each_strip would count items twice.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_SUMS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_SUMS_INL_H
#undef BLOCKSPREAD_SUMS_INL_H
#else
#define BLOCKSPREAD_SUMS_INL_H
#endif

#include "simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

template <class D>
HWY_INLINE float total(D d, hn::Vec<D> v)
{
    return hn::GetLane(hn::SumOfLanes(d, v));
}

/// Lane i of the result is the total of rows[i], which it spoils.
template <class D>
HWY_INLINE hn::Vec<D> totals(D d, hn::Vec<D> (&rows)[lanes<D>])
{
    if constexpr (lanes<D> != 1) {
        BLOCKSPREAD_UNROLL
        for (size_t count = lanes<D> / 2; count > 0; count /= 2) {
            BLOCKSPREAD_UNROLL
            for (size_t i = 0; i < count; ++i)
                rows[i] = hn::Add(ConcatEven(d, rows[2 * i + 1], rows[2 * i]),
                                  ConcatOdd(d, rows[2 * i + 1], rows[2 * i]));
        }
    }
    return rows[0];
}

template <class D>
HWY_INLINE cvec<D> product(cvec<D> a, cvec<D> b)
{
    return { hn::NegMulAdd(a.im, b.im, hn::Mul(a.re, b.re)),
             hn::MulAdd(a.im, b.re, hn::Mul(a.re, b.im)) };
}

/// a * conj(b) + sum
template <class D>
HWY_INLINE cvec<D> correlate(cvec<D> a, cvec<D> b, cvec<D> sum)
{
    return { hn::MulAdd(a.re, b.re, hn::MulAdd(a.im, b.im, sum.re)),
             hn::MulAdd(a.im, b.re, hn::NegMulAdd(a.re, b.im, sum.im)) };
}

/// Covers [start, width) exactly once, by calls of span(tag, first, end) on whole vectors.
template <class D, class Span>
HWY_INLINE void cover(D d, size_t start, size_t width, const Span& span)
{
    const size_t end = width - (width - start) % lanes<D>;
    if (end > start)
        span(d, start, end);
    if constexpr (lanes<D> != 1)
        cover(hn::CappedTag<float, (lanes<D> >= 8 ? lanes<D> / 2 : 1)>(), end, width, span);
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

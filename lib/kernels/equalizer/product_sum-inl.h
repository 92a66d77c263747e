// SPDX-License-Identifier: GPL-3.0-or-later
//
// A running sum of complex products, with four real multiplications for each or with
// three and a few additions. Both have the same interface.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_PRODUCT_SUM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_PRODUCT_SUM_INL_H
#undef BLOCKSPREAD_PRODUCT_SUM_INL_H
#else
#define BLOCKSPREAD_PRODUCT_SUM_INL_H
#endif

#include "equalizer/plan.h"
#include "simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

/// of() starts a sum with a product, which saves adding that to zero.
template <class D>
struct sum_by_four {
    using weight = std::complex<hn::TFromD<D>>;

    cvec<D> total;

    static HWY_INLINE sum_by_four from(cvec<D> start) { return { start }; }

    static HWY_INLINE sum_by_four of(const weight& w, cvec<D> x) { return { times(w, x) }; }

    static HWY_INLINE sum_by_four of(const weight& w, cvec<D> x, cvec<D> start)
    {
        return from(start).plus(w, x);
    }

    HWY_INLINE sum_by_four plus(const weight& w, cvec<D> x) const
    {
        return { mul_add(w, x, total) };
    }

    HWY_INLINE cvec<D> value() const { return total; }
};

/// (a + jb)(c + jd) = [a (c + d) - (a + b) d] + j[a (c + d) + (b - a) c], with each product
/// summed on its own. The compiler shares c + d between all weights of one x.
template <class D>
struct sum_by_three {
    using weight = three_part_weight<hn::TFromD<D>>;

    hn::Vec<D> common, re, im;

    static HWY_INLINE sum_by_three from(cvec<D> start)
    {
        return { hn::Zero(D()), start.re, start.im };
    }

    static HWY_INLINE sum_by_three of(const weight& w, cvec<D> x)
    {
        return { hn::Mul(hn::Set(D(), w.re), hn::Add(x.re, x.im)),
                 hn::Mul(hn::Set(D(), w.minus_sum), x.im),
                 hn::Mul(hn::Set(D(), w.difference), x.re) };
    }

    static HWY_INLINE sum_by_three of(const weight& w, cvec<D> x, cvec<D> start)
    {
        const auto sum = from(start).plus(w, x);
        return { of(w, x).common, sum.re, sum.im };
    }

    HWY_INLINE sum_by_three plus(const weight& w, cvec<D> x) const
    {
        return { hn::MulAdd(hn::Set(D(), w.re), hn::Add(x.re, x.im), common),
                 hn::MulAdd(hn::Set(D(), w.minus_sum), x.im, re),
                 hn::MulAdd(hn::Set(D(), w.difference), x.re, im) };
    }

    HWY_INLINE cvec<D> value() const { return { hn::Add(common, re), hn::Add(common, im) }; }
};

/// Three are a quarter faster with AVX-512, which has the registers for them, from two
/// weights a step on. With AVX2 they are slower.
template <class D, size_t Order>
using product_sum =
    std::conditional_t<HWY_TARGET <= HWY_AVX3 && (Order > 1), sum_by_three<D>, sum_by_four<D>>;

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

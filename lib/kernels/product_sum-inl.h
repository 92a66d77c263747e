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

#include "equalizer_plan.h"
#include "tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

template <class D>
struct sum_by_four {
    cvec<D> total;

    static HWY_INLINE sum_by_four from(cvec<D> start) { return { start }; }

    HWY_INLINE sum_by_four plus(const weight<hn::TFromD<D>>& w, cvec<D> x) const
    {
        return { mul_add(w.value, x, total) };
    }

    HWY_INLINE cvec<D> value() const { return total; }
};

/// (a + jb)(c + jd) = (ac - bd) + j((a + b)(c + d) - ac - bd), with each product summed
/// on its own. The compiler shares c + d between all weights of one x.
template <class D>
struct sum_by_three {
    hn::Vec<D> reals, imaginaries, sums;

    static HWY_INLINE sum_by_three from(cvec<D> start)
    {
        return { start.re, hn::Zero(D()), hn::Add(start.re, start.im) };
    }

    HWY_INLINE sum_by_three plus(const weight<hn::TFromD<D>>& w, cvec<D> x) const
    {
        return { hn::MulAdd(hn::Set(D(), w.value.real()), x.re, reals),
                 hn::MulAdd(hn::Set(D(), w.value.imag()), x.im, imaginaries),
                 hn::MulAdd(hn::Set(D(), w.sum), hn::Add(x.re, x.im), sums) };
    }

    HWY_INLINE cvec<D> value() const
    {
        return { hn::Sub(reals, imaginaries), hn::Sub(hn::Sub(sums, imaginaries), reals) };
    }
};

/// Three are a quarter faster with AVX-512, which has the registers for them, from two
/// weights a step on. With AVX2 they are slower.
template <class D, size_t Order>
using product_sum =
    std::conditional_t<HWY_TARGET <= HWY_AVX3 && (Order > 1), sum_by_three<D>, sum_by_four<D>>;

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

// SPDX-License-Identifier: GPL-3.0-or-later

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_CIRCLE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_CIRCLE_INL_H
#undef BLOCKSPREAD_CIRCLE_INL_H
#else
#define BLOCKSPREAD_CIRCLE_INL_H
#endif

#include "simd/tile-inl.h"
#include "simulation/simulation.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

using reals = hn::CappedTag<float, lane_group>;

/// exp(j x) for |x| <= pi / 2, where Taylor's series is good to 1e-7. Highway's Sin and Cos
/// would spend longer on reducing x.
HWY_INLINE cvec<reals> on_half_circle(hn::Vec<reals> x)
{
    const reals d;
    constexpr float by_order[] = { 1.f,
                                   1.f,
                                   1.f / 2,
                                   1.f / 6,
                                   1.f / 24,
                                   1.f / 120,
                                   1.f / 720,
                                   1.f / 5040,
                                   1.f / 40320,
                                   1.f / 362880,
                                   1.f / 3628800,
                                   1.f / 39916800,
                                   1.f / 479001600 };
    const auto square = hn::Mul(x, x);
    auto cosine = hn::Set(d, by_order[12]), sine = hn::Set(d, by_order[11]);
    BLOCKSPREAD_UNROLL
    for (int order = 10; order >= 0; --order) {
        auto& sum = order % 2 ? sine : cosine;
        sum = hn::NegMulAdd(square, sum, hn::Set(d, by_order[order]));
    }
    return { cosine, hn::Mul(sine, x) };
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

// SPDX-License-Identifier: GPL-3.0-or-later
//
// Hard decisions, for the decision-feedback equalizer.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_SLICER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_SLICER_INL_H
#undef BLOCKSPREAD_SLICER_INL_H
#else
#define BLOCKSPREAD_SLICER_INL_H
#endif

#include "equalizer/plan.h"
#include "simd/tile-inl.h"

#include <limits>

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

template <class D>
HWY_INLINE hn::Vec<D> nearest_level(D d, const slicer::axis& axis, hn::Vec<D> x)
{
    const auto index =
        hn::Round(hn::MulAdd(x, hn::Set(d, 1 / axis.step), hn::Set(d, -axis.first / axis.step)));
    const auto inside = hn::Min(hn::Max(index, hn::Zero(d)), hn::Set(d, axis.last));
    return hn::MulAdd(inside, hn::Set(d, axis.step), hn::Set(d, axis.first));
}

template <class D>
HWY_INLINE cvec<D> nearest_point(D d, const slicer& slice, cvec<D> x)
{
    if (slice.by == slicer::rule::signs)
        return { hn::CopySignToAbs(hn::Set(d, std::abs(slice.re.first)), x.re),
                 hn::CopySignToAbs(hn::Set(d, std::abs(slice.im.first)), x.im) };
    if (slice.by == slicer::rule::grid)
        return { nearest_level(d, slice.re, x.re), nearest_level(d, slice.im, x.im) };

    cvec<D> nearest = zero(d);
    auto least = hn::Set(d, std::numeric_limits<float>::infinity());
    for (const sample point : slice.points) {
        const cvec<D> candidate{ hn::Set(d, point.real()), hn::Set(d, point.imag()) };
        const auto error = minus(x, candidate);
        const auto distance = hn::MulAdd(error.re, error.re, hn::Mul(error.im, error.im));
        const auto closer = hn::Lt(distance, least);
        nearest = { hn::IfThenElse(closer, candidate.re, nearest.re),
                    hn::IfThenElse(closer, candidate.im, nearest.im) };
        least = hn::Min(distance, least);
    }
    return nearest;
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

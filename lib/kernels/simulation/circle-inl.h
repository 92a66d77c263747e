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

/// exp(j x) for |x| <= pi / 2, by minimax polynomials that are good to 1e-7. Highway's Sin and
/// Cos would spend longer on reducing x. It takes each step for all of the vectors at once.
template <size_t Count>
HWY_INLINE void on_half_circle(const hn::Vec<reals> (&x)[Count], cvec<reals> (&turns)[Count])
{
    const reals d;
    constexpr float cosine[] = { 1, -0.499999323f, 0.0416639895f, -1.38559272e-3f, 2.31943861e-5f };
    constexpr float sine[] = { 1, -0.166666571f, 8.33301729e-3f, -1.98066152e-4f, 2.60005471e-6f };
    for (auto& turn : turns)
        turn = { hn::Set(d, cosine[4]), hn::Set(d, sine[4]) };
    unrolled<4 * Count>([&](auto step) BLOCKSPREAD_LAMBDA {
        const size_t i = step % Count, power = 3 - step / Count;
        const auto square = hn::Mul(x[i], x[i]);
        turns[i] = { hn::MulAdd(turns[i].re, square, hn::Set(d, cosine[power])),
                     hn::MulAdd(turns[i].im, square, hn::Set(d, sine[power])) };
    });
    unrolled<Count>([&](auto i) BLOCKSPREAD_LAMBDA { turns[i].im = hn::Mul(turns[i].im, x[i]); });
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

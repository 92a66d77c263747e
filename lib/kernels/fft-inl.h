// SPDX-License-Identifier: GPL-3.0-or-later
//
// Stockham's FFT along a tile, one transform a lane. FFTW would need its data
// rearranged, and a planner that GNU Radio's own blocks do not share safely.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_FFT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_FFT_INL_H
#undef BLOCKSPREAD_FFT_INL_H
#else
#define BLOCKSPREAD_FFT_INL_H
#endif

#include "fft_plan.h"
#include "tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

/// store(k, sum_r load(r) exp(-2j pi r k / radix)). Radix 0 stands for `odd_radix`.
template <size_t Radix, class D, class Load, class Store>
HWY_INLINE void
butterfly(const fft_plan& plan, size_t odd_radix, const Load& load, const Store& store)
{
    if constexpr (Radix == 2) {
        const cvec<D> a = load(0), b = load(1);
        store(0, plus(a, b));
        store(1, minus(a, b));
    } else if constexpr (Radix == 4) {
        const cvec<D> a = load(0), b = load(1), c = load(2), e = load(3);
        const cvec<D> even = plus(a, c), odd = plus(b, e), near = minus(a, c);
        const cvec<D> turned{ hn::Sub(b.im, e.im), hn::Sub(e.re, b.re) }; // -j (b - e)
        store(0, plus(even, odd));
        store(1, plus(near, turned));
        store(2, minus(even, odd));
        store(3, minus(near, turned));
    } else {
        // Outputs k and radix - k share their cosines and sines.
        const size_t size = plan.size(), step = size / odd_radix;
        cvec<D> total = load(0);
        for (size_t r = 1; r < odd_radix; ++r)
            total = plus(total, load(r));
        store(0, total);
        for (size_t k = 1; 2 * k < odd_radix; ++k) {
            cvec<D> cosines = load(0), sines = zero(D());
            for (size_t r = 1, power = 0; 2 * r < odd_radix; ++r) {
                power += k * step;
                power -= power >= size ? size : 0;
                const cvec<D> a = load(r), b = load(odd_radix - r);
                cosines = mul_add(plan.roots[power].real(), plus(a, b), cosines);
                sines = mul_add(plan.roots[power].imag(), minus(a, b), sines);
            }
            const cvec<D> turned{ hn::Neg(sines.im), sines.re };
            store(k, plus(cosines, turned));
            store(odd_radix - k, minus(cosines, turned));
        }
    }
}

/// One pass, after earlier ones have split the transform into `parts` shorter ones.
template <size_t Radix, class D>
HWY_INLINE void
fft_pass(D d, const fft_plan& plan, size_t radix, size_t parts, const float* in, float* out)
{
    const size_t span = plan.size() / radix;
    const sample* roots = plan.roots.data();
    for (size_t turn = 0; turn < span; turn += parts) {
        for (size_t part = 0; part < parts; ++part) {
            butterfly<Radix, D>(
                plan, radix, [&](size_t r) HWY_ATTR { return get(d, in, part + turn + r * span); },
                [&](size_t k, cvec<D> value) HWY_ATTR {
                    if (k != 0 && turn != 0)
                        value = times(roots[turn * k], value);
                    put(out, part + turn * radix + k * parts, value);
                });
        }
    }
}

/// Transforms `tile`, alternating with `spare`; returns the one that holds the result.
template <class D>
float* fft(D d, const fft_plan& plan, float* tile, float* spare)
{
    size_t parts = 1;
    for (const size_t radix : plan.radices) {
        if (radix == 4)
            fft_pass<4>(d, plan, 4, parts, tile, spare);
        else if (radix == 2)
            fft_pass<2>(d, plan, 2, parts, tile, spare);
        else
            fft_pass<0>(d, plan, radix, parts, tile, spare);
        std::swap(tile, spare);
        parts *= radix;
    }
    return tile;
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

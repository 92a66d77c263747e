// SPDX-License-Identifier: GPL-3.0-or-later
//
// The short DFTs that the despreader's and the equalizer's FFTs are made of.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_BUTTERFLY_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_BUTTERFLY_INL_H
#undef BLOCKSPREAD_BUTTERFLY_INL_H
#else
#define BLOCKSPREAD_BUTTERFLY_INL_H
#endif

#include "simd/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

/// The DFT of v, in registers. roots[i * Step] is exp(-2j pi i / Size).
template <size_t Step = 1, class Vector, size_t Size>
HWY_INLINE void butterfly(Vector (&v)[Size], const sample* roots)
{
    constexpr size_t half = Size / 2;
    if constexpr (Size % 2 == 0) {
        Vector even[half], odd[half];
        unrolled<half>([&](auto i)
                           BLOCKSPREAD_LAMBDA { even[i] = v[2 * i], odd[i] = v[2 * i + 1]; });
        butterfly<2 * Step>(even, roots);
        butterfly<2 * Step>(odd, roots);
        unrolled<half>([&](auto k) BLOCKSPREAD_LAMBDA {
            if constexpr (2 * k == half) {
                v[k] = minus(even[k], turned(odd[k]));
                v[k + half] = plus(even[k], turned(odd[k]));
            } else {
                if constexpr (k > 0)
                    odd[k] = times(roots[k * Step], odd[k]);
                v[k] = plus(even[k], odd[k]);
                v[k + half] = minus(even[k], odd[k]);
            }
        });
    } else if constexpr (Size > 1) {
        // Inputs r and Size - r share their cosines and sines, and so do the outputs.
        const Vector first = v[0];
        Vector sums[half], differences[half];
        unrolled<half>([&](auto i) BLOCKSPREAD_LAMBDA {
            sums[i] = plus(v[i + 1], v[Size - 1 - i]);
            differences[i] = minus(v[i + 1], v[Size - 1 - i]);
            v[0] = plus(v[0], sums[i]);
        });
        unrolled<half>([&](auto j) BLOCKSPREAD_LAMBDA {
            const size_t k = j + 1;
            Vector cosines = mul_add(roots[k * Step].real(), sums[0], first);
            Vector sines = times(roots[k * Step].imag(), differences[0]);
            unrolled<half - 1>([&](auto i) BLOCKSPREAD_LAMBDA {
                const sample root = roots[k * (i + 2) % Size * Step];
                cosines = mul_add(root.real(), sums[i + 1], cosines);
                sines = mul_add(root.imag(), differences[i + 1], sines);
            });
            v[k] = plus(cosines, turned(sines));
            v[Size - k] = minus(cosines, turned(sines));
        });
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

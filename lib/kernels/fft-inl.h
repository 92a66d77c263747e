// SPDX-License-Identifier: GPL-3.0-or-later
//
// Stockham's FFT down the columns of an array, one transform a lane. FFTW would need its
// data rearranged, and a planner that GNU Radio's own blocks do not share safely.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_FFT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_FFT_INL_H
#undef BLOCKSPREAD_FFT_INL_H
#else
#define BLOCKSPREAD_FFT_INL_H
#endif

#include "fft_plan.h"
#include "rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

/// The DFT of v, in registers. roots[i * Step] is exp(-2j pi i / Size).
template <size_t Step = 1, class Vector, size_t Size>
HWY_INLINE void butterfly(Vector (&v)[Size], const sample* roots)
{
    constexpr size_t half = Size / 2;
    if constexpr (Size % 2 == 0) {
        Vector even[half], odd[half];
        unrolled<half>([&](auto i) HWY_ATTR { even[i] = v[2 * i], odd[i] = v[2 * i + 1]; });
        butterfly<2 * Step>(even, roots);
        butterfly<2 * Step>(odd, roots);
        unrolled<half>([&](auto k) HWY_ATTR {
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
        unrolled<half>([&](auto i) HWY_ATTR {
            sums[i] = plus(v[i + 1], v[Size - 1 - i]);
            differences[i] = minus(v[i + 1], v[Size - 1 - i]);
            v[0] = plus(v[0], sums[i]);
        });
        unrolled<half>([&](auto j) HWY_ATTR {
            const size_t k = j + 1;
            Vector cosines = mul_add(roots[k * Step].real(), sums[0], first);
            Vector sines = times(roots[k * Step].imag(), differences[0]);
            unrolled<half - 1>([&](auto i) HWY_ATTR {
                const sample root = roots[k * (i + 2) % Size * Step];
                cosines = mul_add(root.real(), sums[i + 1], cosines);
                sines = mul_add(root.imag(), differences[i + 1], sines);
            });
            v[k] = plus(cosines, turned(sines));
            v[Size - k] = minus(cosines, turned(sines));
        });
    }
}

/// Calls transform(from, to, turn) for each short DFT of a pass. Its output k is then due
/// to be multiplied by plan.roots[turn * k].
template <class Transform>
HWY_INLINE void for_each_butterfly(const fft_plan::pass& pass,
                                   rows_at<const float> in,
                                   rows_at<float> out,
                                   const Transform& transform)
{
    const size_t span = pass.span, parts = pass.parts, radix = pass.radix;
    for (size_t turn = 0; turn < span; turn += parts)
        for (size_t part = 0; part < parts; ++part)
            transform(in.from(part + turn).every(span), out.from(part + turn * radix).every(parts),
                      turn);
}

template <class Vector>
void fft(row_format<Vector> format,
         const fft_plan& plan,
         float gain,
         rows_at<const float> in,
         rows_at<float> out,
         rows_at<float> work);

/// A pass whose radix is a large prime.
template <class Vector>
HWY_NOINLINE void rader_pass(row_format<Vector> format,
                             const fft_plan& plan,
                             const fft_plan::pass& pass,
                             float gain,
                             rows_at<const float> in,
                             rows_at<float> out,
                             rows_at<float> work)
{
    const rader_plan& rader = *pass.rader;
    const size_t size = rader.fft.size();
    const rows_at<float> a = work, b = work.from(size), rest = work.from(2 * size);
    for_each_butterfly(pass, in, out, [&](auto from, auto to, size_t turn) HWY_ATTR {
        for (size_t i = 0; i < size; ++i)
            format.scale(1, from[rader.order[i]], a[i]);
        fft(format, rader.fft, 1, a, b, rest);
        format.add(from[0], rader.spectrum[0], b[0], a[0]);
        for (size_t i = 1; i < size; ++i)
            format.scale(rader.spectrum[i], b[i], a[i]);
        format.add(from[0], 1, b[0], rest[0]);
        format.scale(gain, rest[0], to[0]);
        fft(format, rader.fft, 1, a, b, rest);
        for (size_t i = 0; i < size; ++i)
            format.scale(gain * plan.roots[turn * rader.order[i]], b[i], to[rader.order[i]]);
    });
}

/// A pass whose radix is unrolled_radices[Choice] or a later one.
template <size_t Choice = 0, class Vector>
HWY_NOINLINE HWY_FLATTEN void unrolled_pass(row_format<Vector> format,
                                            const fft_plan& plan,
                                            const fft_plan::pass& pass,
                                            float gain,
                                            const rows_at<const float>& in,
                                            const rows_at<float>& out)
{
    constexpr size_t radix = unrolled_radices[Choice];
    if constexpr (Choice + 1 < std::size(unrolled_radices))
        if (pass.radix != radix)
            return unrolled_pass<Choice + 1>(format, plan, pass, gain, in, out);

    const sample* const twiddles = plan.roots.data();
    sample roots[radix];
    for (size_t i = 0; i < radix; ++i)
        roots[i] = twiddles[i * pass.span];
    for_each_butterfly(pass, in, out, [&](auto from, auto to, size_t turn) HWY_ATTR {
        format.template columns<radix>(from, to, [&](Vector(&v)[radix]) HWY_ATTR {
            butterfly(v, roots);
            if (turn != 0)
                unrolled<radix - 1>(
                    [&](auto i) HWY_ATTR { v[i + 1] = times(twiddles[turn * (i + 1)], v[i + 1]); });
            if (gain != 1)
                unrolled<radix>([&](auto k) HWY_ATTR { v[k] = times(gain, v[k]); });
        });
    });
}

/// out = gain * DFT(in). `work` has plan.room() rows. `out` may be `in` if the rows are
/// a whole number of vectors.
template <class Vector>
void fft(row_format<Vector> format,
         const fft_plan& plan,
         float gain,
         rows_at<const float> in,
         rows_at<float> out,
         rows_at<float> work)
{
    const size_t count = plan.passes.size();
    if (count == 0)
        format.scale(gain, in[0], out[0]);
    chain_passes(count, plan.size(), in, out, work, [&](size_t i, auto from, auto to) HWY_ATTR {
        const auto& pass = plan.passes[i];
        const float factor = i + 1 == count ? gain : 1;
        if (pass.rader)
            rader_pass(format, plan, pass, factor, from, to, work.from(2 * plan.size()));
        else
            unrolled_pass(format, plan, pass, factor, from, to);
    });
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

// SPDX-License-Identifier: GPL-3.0-or-later
//
// The Box-Muller transform, as it has no branches and no table to run out of.

#include "simulation/simulation.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simulation/noise_simd.cc"
#include <hwy/foreach_target.h>

#include "simulation/circle-inl.h"
#include <hwy/contrib/math/math-inl.h>

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

using words = hn::RebindToUnsigned<reals>;

struct xoshiro {
    hn::Vec<words> a, b, c, d;

    HWY_INLINE hn::Vec<words> next()
    {
        const auto result = hn::Add(hn::RotateRight<32 - 7>(hn::Add(a, d)), a);
        const auto shifted = hn::ShiftLeft<9>(b);
        c = hn::Xor(c, a);
        d = hn::Xor(d, b);
        b = hn::Xor(b, c);
        a = hn::Xor(a, d);
        c = hn::Xor(c, shifted);
        d = hn::RotateRight<32 - 11>(d);
        return result;
    }
};

HWY_INLINE hn::Vec<reals> as_signed(hn::Vec<words> bits)
{
    return hn::ConvertTo(reals(), hn::BitCast(hn::RebindToSigned<reals>(), bits));
}

/// In (0, 1], from 31 bits of `high` and the lowest 10 of `low`. A float keeps them all where
/// it matters: near 0, which gives the largest radii.
HWY_INLINE hn::Vec<reals> uniform(hn::Vec<words> high, hn::Vec<words> low)
{
    const reals d;
    const auto fine = as_signed(hn::And(low, hn::Set(words(), 0x3ff)));
    return hn::MulAdd(as_signed(hn::ShiftRight<1>(high)), hn::Set(d, 0x1p-31f),
                      hn::MulAdd(fine, hn::Set(d, 0x1p-41f), hn::Set(d, 0x1p-42f)));
}

/// The top bit of `angle` chooses a half of the circle, and the next 21 a place in it.
HWY_INLINE cvec<reals> polar(hn::Vec<reals> radius, hn::Vec<words> angle)
{
    const reals d;
    const auto place = as_signed(hn::ShiftLeft<11>(hn::ShiftRight<10>(angle)));
    const auto turn = on_half_circle(hn::Mul(place, hn::Set(d, float(M_PI) * 0x1p-32f)));
    const auto scale = hn::CopySignToAbs(radius, hn::BitCast(d, angle));
    return { hn::Mul(scale, turn.re), hn::Mul(scale, turn.im) };
}

} // namespace

void fill_noise(const uint32_t* seed, float variance, sample* out, size_t count)
{
    const reals d;
    constexpr size_t batch = 32;
    for (size_t stream = 0; stream < lane_group; stream += lanes<reals>) {
        const auto word = [&](size_t i) HWY_ATTR {
            return hn::LoadU(words(), seed + i * lane_group + stream);
        };
        xoshiro bits{ word(0), word(1), word(2), word(3) };
        for (size_t start = stream; start < count; start += batch * lane_group) {
            // Three short loops, as the processor cannot overlap the turns of one long one.
            const size_t size = std::min(batch, (count - start + lane_group - 1) / lane_group);
            hn::Vec<reals> radii[batch];
            hn::Vec<words> angles[batch];
            for (size_t i = 0; i < size; ++i) {
                const auto high = bits.next();
                angles[i] = bits.next();
                radii[i] = uniform(high, angles[i]);
            }
            for (size_t i = 0; i < size; ++i)
                radii[i] = hn::Sqrt(hn::Abs(hn::Mul(hn::Log(d, radii[i]), hn::Set(d, variance))));
            for (size_t i = 0; i < size; ++i)
                store_samples(out + start + i * lane_group, polar(radii[i], angles[i]));
        }
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(fill_noise);

void gaussian_noise(const uint32_t* seed, float variance, sample* out, size_t count)
{
    HWY_DYNAMIC_DISPATCH(fill_noise)(seed, variance, out, count);
}

} // namespace gr::blockspread::kernels
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
//
// The Box-Muller transform, as it has no branches and no table to run out of.

#include "simulation/simulation.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simulation/noise_simd.cc"
#include <hwy/foreach_target.h>

#include "simulation/circle-inl.h"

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

/// The natural logarithm of a normal, positive x, good to 1e-7. Highway's Log would divide.
HWY_INLINE hn::Vec<reals> logarithm(hn::Vec<reals> x)
{
    const reals d;
    const hn::RebindToSigned<reals> ints;
    // x = 2^exponent (1 + rest), where 1 + rest lies between sqrt(1/2) and sqrt(2).
    const auto least = hn::BitCast(ints, hn::Set(d, float(M_SQRT1_2)));
    const auto above = hn::Sub(hn::BitCast(ints, x), least);
    const auto exponent = hn::ConvertTo(d, hn::ShiftRight<23>(above));
    const auto fraction = hn::Add(hn::And(above, hn::Set(ints, (1 << 23) - 1)), least);
    const auto rest = hn::Sub(hn::BitCast(d, fraction), hn::Set(d, 1));
    // log(1 + rest) / rest, fitted by least squares on Chebyshev's nodes.
    constexpr float by_order[] = { 0.999999974f,  -0.49999987f,  0.333341833f,
                                   -0.250021535f, 0.199569775f,  -0.16560696f,
                                   0.149490955f,  -0.143773306f, 0.0874394537f };
    const auto square = hn::Mul(rest, rest);
    auto even = hn::Set(d, by_order[8]), odd = hn::Set(d, by_order[7]);
    BLOCKSPREAD_UNROLL
    for (int order = 6; order >= 0; --order) {
        auto& sum = order % 2 ? odd : even;
        sum = hn::MulAdd(square, sum, hn::Set(d, by_order[order]));
    }
    const auto whole = hn::Mul(exponent, hn::Set(d, float(M_LN2)));
    return hn::MulAdd(square, odd, hn::MulAdd(rest, even, whole));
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
    constexpr size_t batch = 32, parts = lane_group / lanes<reals>;
    xoshiro generators[parts];
    for (size_t part = 0; part < parts; ++part) {
        const auto word = [&](size_t i) HWY_ATTR {
            return hn::LoadU(words(), seed + i * lane_group + part * lanes<reals>);
        };
        generators[part] = { word(0), word(1), word(2), word(3) };
    }
    for (size_t start = 0; start < count; start += batch * lane_group) {
        // Short loops, as the processor cannot overlap the turns of one long one.
        const size_t size = std::min(batch, (count - start) / lane_group) * parts;
        hn::Vec<reals> radii[batch * parts];
        hn::Vec<words> angles[batch * parts];
        for (size_t part = 0; part < parts; ++part) {
            xoshiro bits = generators[part];
            for (size_t i = part; i < size; i += parts) {
                const auto high = bits.next();
                angles[i] = bits.next();
                radii[i] = uniform(high, angles[i]);
            }
            generators[part] = bits;
        }
        for (size_t i = 0; i < size; ++i)
            radii[i] = hn::Abs(hn::Mul(logarithm(radii[i]), hn::Set(d, variance)));
        for (size_t i = 0; i < size; ++i)
            store_samples(out + start + i * lanes<reals>, polar(hn::Sqrt(radii[i]), angles[i]));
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

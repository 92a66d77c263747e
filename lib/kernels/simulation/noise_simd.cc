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

/// Which stream each lane runs, and which lane each stream. Interleaving works within each four
/// lanes, and this order undoes what that would do to the samples.
struct lane_order {
    int32_t streams[lanes<reals>] = {}, places[lanes<reals>] = {};

    constexpr lane_order()
    {
        for (size_t lane = 0; lane < lanes<reals>; ++lane) {
            streams[lane] = int32_t(lane / 4 * 2 + lane % 2 + lane / 2 % 2 * lanes<reals> / 2);
            places[streams[lane]] = int32_t(lane);
        }
    }
};

constexpr lane_order order_of;

struct xoshiro {
    hn::Vec<words> a, b, c, d;

    HWY_INLINE explicit xoshiro(const uint32_t* state)
    {
        const auto streams = hn::SetTableIndices(words(), order_of.streams);
        for (auto* word : { &a, &b, &c, &d })
            *word = hn::TableLookupLanes(hn::LoadU(words(), state), streams), state += lane_group;
    }

    HWY_INLINE void save(uint32_t* state) const
    {
        const auto places = hn::SetTableIndices(words(), order_of.places);
        for (const auto& word : { a, b, c, d })
            hn::StoreU(hn::TableLookupLanes(word, places), words(), state), state += lane_group;
    }

    /// xoshiro128+ if `lean`, and else xoshiro128++.
    HWY_INLINE hn::Vec<words> next(bool lean)
    {
        const auto sum = hn::Add(a, d);
        const auto result = lean ? sum : hn::Add(hn::RotateRight<32 - 7>(sum), a);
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

/// Each step below is taken for so many vectors at once. One alone would wait for its last step.
constexpr size_t abreast = noise_group / lane_group;

/// 2^31 times a number in (0, 1], from 31 bits of `high` and the lowest 10 of `low`. A float keeps
/// them all where it matters: near 0, which gives the largest radii.
HWY_INLINE hn::Vec<reals> uniform(hn::Vec<words> high, hn::Vec<words> low)
{
    const reals d;
    const auto fine = as_signed(hn::And(low, hn::Set(words(), 0x3ff)));
    return hn::Add(as_signed(hn::ShiftRight<1>(high)),
                   hn::MulAdd(fine, hn::Set(d, 0x1p-10f), hn::Set(d, 0x1p-11f)));
}

/// Replaces each x from uniform() by -variance log(x / 2^31), good to 2e-7. Between its steps it
/// calls meanwhile(i) once for each i < abreast.
template <class Meanwhile>
HWY_INLINE void to_squared_radii(float variance, hn::Vec<reals>* x, const Meanwhile& meanwhile)
{
    const reals d;
    const hn::RebindToSigned<reals> ints;
    // x = 2^exponent m, where m lies between sqrt(1/2) and sqrt(2), and z = (m - 1) / (m + 1).
    const auto least = hn::BitCast(ints, hn::Set(d, float(M_SQRT1_2)));
    const auto scaled_least = hn::BitCast(ints, hn::Set(d, float(M_SQRT1_2) * 0x1p31f));
    hn::Vec<reals> z[abreast], sum[abreast];
    unrolled<abreast>([&](auto i) BLOCKSPREAD_LAMBDA {
        const auto above = hn::Sub(hn::BitCast(ints, x[i]), scaled_least);
        x[i] = hn::ConvertTo(d, hn::ShiftRight<23>(above));
        const auto m = hn::BitCast(d, hn::Add(hn::And(above, hn::Set(ints, (1 << 23) - 1)), least));
        z[i] = hn::Div(hn::Sub(m, hn::Set(d, 1)), hn::Add(m, hn::Set(d, 1)));
    });
    // log(m) / z in powers of z^2, fitted by least squares on Chebyshev's nodes.
    constexpr float by_power[] = { 2.00000024f, 0.666522291f, 0.412961883f };
    const auto times_variance = [&](float factor)
                                    BLOCKSPREAD_LAMBDA { return hn::Set(d, -variance * factor); };
    meanwhile(0);
    meanwhile(1);
    unrolled<2>([&](auto step) BLOCKSPREAD_LAMBDA {
        meanwhile(2 + step);
        unrolled<abreast>([&](auto i) BLOCKSPREAD_LAMBDA {
            sum[i] = hn::MulAdd(step ? sum[i] : times_variance(by_power[2]), hn::Mul(z[i], z[i]),
                                times_variance(by_power[1 - step]));
        });
    });
    unrolled<abreast>([&](auto i) BLOCKSPREAD_LAMBDA {
        x[i] = hn::MulAdd(sum[i], z[i], hn::Mul(x[i], times_variance(float(M_LN2))));
    });
}

/// The top bit of an angle chooses a half of the circle, and the others a place in it.
HWY_INLINE void
store_polar(const hn::Vec<reals>* squares, const hn::Vec<words>* angles, sample* out)
{
    const reals d;
    hn::Vec<reals> x[abreast];
    unrolled<abreast>([&](auto i) BLOCKSPREAD_LAMBDA {
        const auto place = hn::Add(angles[i], angles[i]);
        x[i] = hn::Mul(as_signed(place), hn::Set(d, float(M_PI) * 0x1p-32f));
    });
    cvec<reals> turns[abreast];
    on_half_circle(x, turns);
    unrolled<abreast>([&](auto i) BLOCKSPREAD_LAMBDA {
        const auto scale = hn::CopySignToAbs(hn::Sqrt(squares[i]), hn::BitCast(d, angles[i]));
        const auto re = hn::Mul(scale, turns[i].re), im = hn::Mul(scale, turns[i].im);
#if HWY_TARGET == HWY_SCALAR
        store_samples<reals>(out + i * lane_group, { re, im });
#else
        float* const to = floats(out + i * lane_group);
        hn::StoreU(InterleaveLower(d, re, im), d, to);
        hn::StoreU(InterleaveUpper(d, re, im), d, to + lanes<reals>);
#endif
    });
}

template <bool Lean>
void fill(uint32_t* state, float variance, sample* out, size_t count)
{
    constexpr size_t batch = 16 * noise_group;
    for (size_t start = 0; start < count; start += batch) {
        const size_t size = std::min(batch, count - start) / lane_group;
        for (size_t first = 0; first < lane_group; first += lanes<reals>) {
            hn::Vec<reals> squares[batch / lane_group];
            hn::Vec<words> angles[batch / lane_group];
            xoshiro bits(state + first);
            auto low = hn::Zero(words());
            const auto draw = [&](size_t group, size_t i) BLOCKSPREAD_LAMBDA {
                const auto high = bits.next(Lean);
                if (Lean && i % 2) {
                    angles[group + i] = hn::ShiftLeft<16>(low);
                } else {
                    low = bits.next(Lean);
                    angles[group + i] = hn::And(low, hn::Set(words(), Lean ? ~0xffffu : ~0x3ffu));
                }
                squares[group + i] = uniform(high, low);
            };
            unrolled<abreast>([&](auto i) BLOCKSPREAD_LAMBDA { draw(0, i); });
            // The generator shifts and the logarithm multiplies, so the two run side by side.
            for (size_t next = abreast; next < size; next += abreast)
                to_squared_radii(variance, squares + next - abreast,
                                 [&](size_t i) BLOCKSPREAD_LAMBDA { draw(next, i); });
            to_squared_radii(variance, squares + size - abreast, [](size_t) {});
            bits.save(state + first);
            for (size_t i = 0; i < size; i += abreast)
                store_polar(squares + i, angles + i, out + start + i * lane_group + first);
        }
    }
}

} // namespace

void fill_noise(uint32_t* state, float variance, sample* out, size_t count, bool lean)
{
    (lean ? fill<true> : fill<false>)(state, variance, out, count);
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(fill_noise);

void gaussian_noise(uint32_t* state, float variance, sample* out, size_t count, bool lean)
{
    HWY_DYNAMIC_DISPATCH(fill_noise)(state, variance, out, count, lean);
}

} // namespace gr::blockspread::kernels
#endif

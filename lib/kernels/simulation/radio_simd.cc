// SPDX-License-Identifier: GPL-3.0-or-later
//
// The radio model's clock, carrier, flat fading and converter.

#include "simulation/simulation.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simulation/radio_simd.cc"
#include <hwy/foreach_target.h>

#include "simulation/circle-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

constexpr size_t width = lanes<reals>;
/// Samples at a time, so that a scalar loop's stores are done before a vector loop loads them.
constexpr size_t chunk = 256;

/// The taps are real, so this works on the parts of samples as they lie in memory.
HWY_INLINE hn::Vec<reals> farrow(const float* taps, const float* nearest, hn::Vec<reals> offset)
{
    const reals d;
    hn::Vec<reals> sums[farrow_powers];
    const auto middle = hn::LoadU(d, nearest);
    BLOCKSPREAD_UNROLL
    for (size_t power = 0; power < farrow_powers; ++power)
        sums[power] = hn::Mul(hn::Set(d, taps[power]), middle);
    for (size_t distance = 1; distance <= farrow_reach; ++distance) {
        const auto before = hn::LoadU(d, nearest - 2 * distance);
        const auto after = hn::LoadU(d, nearest + 2 * distance);
        const auto even = hn::Add(before, after), odd = hn::Sub(before, after);
        BLOCKSPREAD_UNROLL
        for (size_t power = 0; power < farrow_powers; ++power)
            sums[power] = hn::MulAdd(hn::Set(d, taps[distance * farrow_powers + power]),
                                     power % 2 ? odd : even, sums[power]);
    }
    auto value = sums[farrow_powers - 1];
    BLOCKSPREAD_UNROLL
    for (size_t power = farrow_powers - 1; power > 0; --power)
        value = hn::MulAdd(value, offset, sums[power - 1]);
    return value;
}

/// Replaces the first `count` samples, which may be fewer than the lanes, by change(samples).
template <class Change>
HWY_INLINE void change_some(sample* samples, size_t count, const Change& change)
{
    if (HWY_LIKELY(count >= width))
        return store_samples(samples, change(load_samples(reals(), samples)));
    sample last[width];
    std::copy_n(samples, count, last);
    store_samples(last, change(load_samples(reals(), last)));
    std::copy_n(last, count, samples);
}

HWY_INLINE void multiply_some(cvec<reals> by, sample* samples, size_t count)
{
    change_some(samples, count, [&](cvec<reals> x) BLOCKSPREAD_LAMBDA {
        return cvec<reals>{ hn::NegMulAdd(by.im, x.im, hn::Mul(by.re, x.re)),
                            hn::MulAdd(by.im, x.re, hn::Mul(by.re, x.im)) };
    });
}

/// A NaN stays one, which Min and Max do not promise.
HWY_INLINE hn::Vec<reals> quantised(hn::Vec<reals> part, float levels)
{
    const reals d;
    const auto least = hn::Set(d, -levels), most = hn::Set(d, levels - 1);
    auto level = hn::Mul(part, hn::Set(d, levels));
    level = hn::IfThenElse(hn::Lt(level, least), least, level);
    level = hn::IfThenElse(hn::Gt(level, most), most, level);
    return hn::Mul(hn::Round(level), hn::Set(d, 1 / levels));
}

} // namespace

void resample(const float* taps,
              const sample* in,
              double first,
              const double* positions,
              sample* out,
              size_t count)
{
    float offsets[2 * chunk + width] = {};
    // A run ends where the clock slips. Its last vector may reach into the next run's outputs.
    for (size_t start = 0, size; start < count; start += size) {
        const double nearest = std::floor(positions[start] + 0.5);
        const size_t most = std::min(chunk, count - start);
        size = 0;
        for (double whole = nearest; size < most; ++size, ++whole) {
            const double offset = positions[start + size] - whole;
            if (size && (offset < -0.5 || offset >= 0.5))
                break;
            offsets[2 * size] = offsets[2 * size + 1] = float(offset);
        }
        const float* const from = floats(in + size_t(nearest - first));
        for (size_t i = 0; i < 2 * size; i += width)
            hn::StoreU(farrow(taps, from + i, hn::LoadU(reals(), offsets + i)), reals(),
                       floats(out + start) + i);
    }
}

double rotate(ramp cycles, double walk, const float* steps, sample* samples, size_t count)
{
    const reals d;
    float half_angles[chunk] = {};
    for (size_t start = 0; start < count; start += chunk) {
        const size_t size = std::min(chunk, count - start);
        for (size_t n = 0; n < size; ++n) {
            walk += steps ? steps[start + n] : 0;
            const double turns = cycles(start + n) + walk;
            half_angles[n] = float(M_PI * (turns - std::rint(turns)));
        }
        for (size_t n = 0; n < size; n += width) {
            cvec<reals> half_turn[1];
            on_half_circle({ hn::LoadU(d, half_angles + n) }, half_turn);
            const auto [cosine, sine] = half_turn[0];
            const auto twice = hn::Add(sine, sine);
            multiply_some(
                { hn::Mul(hn::Add(cosine, sine), hn::Sub(cosine, sine)), hn::Mul(twice, cosine) },
                samples + start + n, size - n);
        }
    }
    return walk;
}

void apply_gains(ramp times, double first, const sample* gains, sample* samples, size_t count)
{
    const reals d;
    for (size_t n = 0; n < count;) {
        const double point = std::max(std::floor(times(n)), first);
        const sample gain = gains[size_t(point - first)];
        const sample change = gains[size_t(point - first) + 1] - gain;
        // Rounding may put the end a sample early, which costs one more turn of this loop.
        const double left = std::min((point + 1 - times(n)) / times.slope, double(count - n));
        for (const size_t end = n + std::max<size_t>(size_t(left), 1); n < end;) {
            const auto share = hn::MulAdd(hn::Iota(d, 0), hn::Set(d, float(times.slope)),
                                          hn::Set(d, float(times(n) - point)));
            const cvec<reals> by{
                hn::MulAdd(share, hn::Set(d, change.real()), hn::Set(d, gain.real())),
                hn::MulAdd(share, hn::Set(d, change.imag()), hn::Set(d, gain.imag()))
            };
            multiply_some(by, samples + n, end - n);
            n = std::min(n + width, end);
        }
    }
}

void convert(const converter how, sample* samples, size_t count)
{
    const reals d;
    for (size_t n = 0; n < count; n += width) {
        change_some(samples + n, count - n, [&](cvec<reals> x) BLOCKSPREAD_LAMBDA {
            if (how.q_from_q != 1 || how.q_from_i != 0)
                x.im = hn::MulAdd(hn::Set(d, how.q_from_q), x.im,
                                  hn::Mul(hn::Set(d, how.q_from_i), x.re));
            if (how.swaps)
                x = { x.im, x.re };
            x = plus(x, { hn::Set(d, how.dc.real()), hn::Set(d, how.dc.imag()) });
            if (how.levels != 0)
                x = { quantised(x.re, how.levels), quantised(x.im, how.levels) };
            return x;
        });
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(resample);
HWY_EXPORT(rotate);
HWY_EXPORT(apply_gains);
HWY_EXPORT(convert);

void interpolate(const float* taps,
                 const sample* in,
                 double first,
                 const double* positions,
                 sample* out,
                 size_t count)
{
    HWY_DYNAMIC_DISPATCH(resample)(taps, in, first, positions, out, count);
}

double turn_carrier(ramp cycles, double walk, const float* steps, sample* samples, size_t count)
{
    return HWY_DYNAMIC_DISPATCH(rotate)(cycles, walk, steps, samples, count);
}

void fade(ramp times, double first, const sample* gains, sample* samples, size_t count)
{
    HWY_DYNAMIC_DISPATCH(apply_gains)(times, first, gains, samples, count);
}

void digitize(converter how, sample* samples, size_t count)
{
    HWY_DYNAMIC_DISPATCH(convert)(how, samples, count);
}

} // namespace gr::blockspread::kernels
#endif

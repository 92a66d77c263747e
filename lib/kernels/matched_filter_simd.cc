// SPDX-License-Identifier: GPL-3.0-or-later
//
// A clock is off by parts in a million, so neighbouring chips can share a filter. They go
// in the lanes, and the samples are dealt into a plane for each sample of a chip.

#include "link.h"
#include "require.h"
#include "scratch.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "matched_filter_simd.cc"
#include <hwy/foreach_target.h>

#include "tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

constexpr size_t group = 32;   // chips that share a filter
constexpr size_t chunk = 1024; // chips whose samples are dealt at once

struct planes {
    float* data; ///< [sample of a chip][real, imaginary][chip]
    size_t pitch;

    float* re(size_t plane) const { return data + 2 * plane * pitch; }
    float* im(size_t plane) const { return re(plane) + pitch; }
};

/// Fills the planes from sample `begin` on, without DC.
void deal(const sample* in, ptrdiff_t size, ptrdiff_t begin, size_t count, sample dc, planes out)
{
    const auto step = ptrdiff_t(count);
    const bool is_inside = begin >= 0 && begin + step * ptrdiff_t(out.pitch) <= size;
    if constexpr (lanes < full >> 1) {
        if (is_inside && count == 2) {
            const full d;
            const auto dc_re = hn::Set(d, dc.real()), dc_im = hn::Set(d, dc.imag());
            for (size_t n = 0; n < out.pitch; n += lanes<full>) {
                hn::Vec<full> a, b, c, e;
                hn::LoadInterleaved4(d, floats(in + begin + 2 * n), a, b, c, e);
                hn::StoreU(hn::Sub(a, dc_re), d, out.re(0) + n);
                hn::StoreU(hn::Sub(b, dc_im), d, out.im(0) + n);
                hn::StoreU(hn::Sub(c, dc_re), d, out.re(1) + n);
                hn::StoreU(hn::Sub(e, dc_im), d, out.im(1) + n);
            }
            return;
        }
    }
    for (size_t plane = 0; plane < count; ++plane) {
        ptrdiff_t i = begin + ptrdiff_t(plane);
        for (size_t n = 0; n < out.pitch; ++n, i += step) {
            const sample x = i >= 0 && i < size ? in[i] - dc : 0;
            out.re(plane)[n] = x.real();
            out.im(plane)[n] = x.imag();
        }
    }
}

/// Multiplies entry n of a plane by exp(j (phase + n * step)).
void turn(float* re, float* im, size_t count, double phase, double step)
{
    const full d;
    sample ramp[lanes<full>];
    const auto each = std::polar(1.0, step);
    std::complex<double> stride = 1, start = std::polar(1.0, phase);
    for (sample& entry : ramp) {
        entry = sample(stride);
        stride *= each;
    }
    const auto lane_turns = load_samples(d, ramp);
    for (size_t n = 0; n < count; n += lanes<full>, start *= stride) {
        const auto w = times(sample(start), lane_turns);
        const auto x = hn::LoadU(d, re + n), y = hn::LoadU(d, im + n);
        hn::StoreU(hn::NegMulAdd(y, w.im, hn::Mul(x, w.re)), d, re + n);
        hn::StoreU(hn::MulAdd(x, w.im, hn::Mul(y, w.re)), d, im + n);
    }
}

/// One group of chips. Tap i of its first chip meets the float at `data + places[i]`.
void filter_group(const float* taps, size_t length, planes in, const size_t* places, sample* out)
{
    const hn::CappedTag<float, group / 2> d;
    using D = std::remove_const_t<decltype(d)>;
    for (size_t n = 0; n < group; n += 2 * lanes<D>) {
        cvec<D> low = zero(d), high = zero(d);
        for (size_t i = 0; i < length; ++i) {
            const float *re = in.data + places[i] + n, *im = re + in.pitch;
            low = mul_add(taps[i], cvec<D>{ hn::LoadU(d, re), hn::LoadU(d, im) }, low);
            re += lanes<D>, im += lanes<D>;
            high = mul_add(taps[i], cvec<D>{ hn::LoadU(d, re), hn::LoadU(d, im) }, high);
        }
        store_samples(out + n, low);
        store_samples(out + n + lanes<D>, high);
    }
}

} // namespace

void filter_chips(const filter_bank& bank,
                  const chip_clock& clock,
                  const sample* in,
                  size_t size,
                  sample* chips,
                  size_t count,
                  scratch& memory)
{
    const size_t rate = bank.samples_per_chip, phases = bank.taps.size() / bank.length;
    const size_t slack = 4 * rate; // for the clock to drift in, either way
    const size_t reach = bank.length + 2 * slack;
    const size_t pitch = chunk + (reach / rate / 64 + 1) * 64;
    const planes dealt{ memory.floats(2 * rate * pitch), pitch };
    std::vector<size_t> places;
    for (size_t i = 0; i < reach; ++i)
        places.push_back(size_t(dealt.re(i % rate) - dealt.data) + i / rate);

    for (size_t first = 0; first < count; first += chunk) {
        const double origin = std::floor(clock.first + clock.step * double(first)) - double(slack);
        const double begin = origin + 1 - double(bank.length / 2);
        deal(in, ptrdiff_t(size), ptrdiff_t(begin), rate, clock.dc, dealt);
        for (size_t plane = 0; plane < rate; ++plane)
            turn(dealt.re(plane), dealt.im(plane), pitch,
                 -clock.phase - clock.frequency * (begin + double(plane) - clock.first),
                 -clock.frequency * double(rate));

        for (size_t n = 0; n < chunk && first + n < count; n += group) {
            constexpr double middle = (group - 1) / 2.0;
            const double position = clock.first + clock.step * (double(first + n) + middle) -
                                    double(rate) * (double(n) + middle) - origin;
            const auto fine = size_t(std::lround(position * double(phases)));
            sample filtered[group];
            filter_group(&bank.taps[fine % phases * bank.length], bank.length,
                         { dealt.data + n, pitch }, &places[fine / phases], filtered);
            std::copy_n(filtered, std::min(group, count - first - n), chips + first + n);
        }
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(filter_chips);

void matched_filter(const filter_bank& bank,
                    const chip_clock& clock,
                    const sample* in,
                    size_t size,
                    sample* chips,
                    size_t count)
{
    require(std::abs(clock.step / double(bank.samples_per_chip) - 1) <= 2e-3, "step is ",
            clock.step, "; it must be within 0.2 % of ", bank.samples_per_chip);
    require(std::abs(clock.first) < 1e12, "first is ", clock.first, "; it must be within 1e12");
    thread_local scratch memory;
    HWY_DYNAMIC_DISPATCH(filter_chips)(bank, clock, in, size, chips, count, memory);
}

} // namespace gr::blockspread::kernels
#endif

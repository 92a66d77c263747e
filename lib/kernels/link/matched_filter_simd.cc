// SPDX-License-Identifier: GPL-3.0-or-later
//
// A clock is off by parts in a million, so neighbouring chips can share a filter. They go
// in the lanes, and the samples are dealt into a plane for each sample of a chip.

#include "link/link.h"
#include "require.h"
#include "simd/cache.h"
#include "simd/scratch.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/matched_filter_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

constexpr size_t group = 32;  // chips that share a filter
constexpr size_t chunk = 512; // chips whose samples are dealt at once
constexpr size_t slack = 2;   // chips for the clock to drift in, either way
constexpr size_t margin = 24; // chips that a chunk needs beyond its own, in whole vectors
static_assert(margin >= pulse_span + 2 * slack + 1);

/// Removes the DC and the carrier.
class mixer
{
public:
    explicit mixer(const chip_clock& clock) : d_clock(clock)
    {
        const auto step = std::polar(1.0, -clock.frequency);
        for (size_t i = 0; i < 2 * ramp_len; i += 2, d_stride *= step) {
            d_cosines[i] = d_cosines[i + 1] = float(d_stride.real());
            d_sines[i] = -(d_sines[i + 1] = float(d_stride.imag()));
        }
    }

    /// Of the `count` samples from in[begin] on, which may reach beyond `in`.
    void operator()(
        const sample* in, ptrdiff_t size, ptrdiff_t begin, ptrdiff_t count, sample* out) const
    {
        const ptrdiff_t first = std::clamp<ptrdiff_t>(-begin, 0, count);
        const ptrdiff_t end = std::clamp(size - begin, first, count);
        std::fill(out, out + first, 0);
        std::fill(out + end, out + count, 0);
        auto turn = std::polar(1.0, -d_clock.phase - d_clock.frequency *
                                                         (double(begin + first) - d_clock.first));
        for (ptrdiff_t n = first; n < end; n += ramp_len, turn *= d_stride)
            mix(in + begin + n, size_t(std::min<ptrdiff_t>(ramp_len, end - n)), sample(turn),
                out + n);
    }

private:
    static constexpr size_t ramp_len = 64;

    /// Real and imaginary parts stay side by side in the lanes, as the filter wants them.
    HWY_INLINE void mix(const sample* in, size_t count, sample start, sample* out) const
    {
        size_t i = 0;
#if HWY_TARGET != HWY_SCALAR
        const full d;
        const auto re = hn::Set(d, start.real()), im = hn::Set(d, start.imag());
        const auto dc = hn::OddEven(hn::Set(d, d_clock.dc.imag()), hn::Set(d, d_clock.dc.real()));
        const auto im_j = hn::Mul(im, hn::OddEven(hn::Set(d, 1), hn::Set(d, -1)));
        for (; i + lanes<full> / 2 <= count; i += lanes<full> / 2) {
            const auto x = hn::Sub(hn::LoadU(d, floats(in + i)), dc);
            const auto y = hn::MulAdd(hn::LoadU(d, d_cosines + 2 * i), x,
                                      hn::Mul(hn::LoadU(d, d_sines + 2 * i), hn::Reverse2(d, x)));
            hn::StoreU(hn::MulAdd(re, y, hn::Mul(im_j, hn::Reverse2(d, y))), d, floats(out + i));
        }
#endif
        for (; i < count; ++i)
            out[i] = (in[i] - d_clock.dc) * (start * sample(d_cosines[2 * i], d_sines[2 * i + 1]));
    }

    const chip_clock& d_clock;
    float d_cosines[2 * ramp_len],
        d_sines[2 * ramp_len]; ///< for each part of a sample, with its sign
    std::complex<double> d_stride = 1;
};

/// planes[p][n] = in[n * rate + p], for n below `count`.
void deal(const sample* in, size_t rate, size_t count, sample* planes, size_t pitch)
{
    if (rate == 2) {
        const hn::CappedTag<double, 8> d; // a lane holds a sample
        const auto* const from = reinterpret_cast<const double*>(in);
        auto* const to = reinterpret_cast<double*>(planes);
        for (size_t n = 0; n < count; n += lanes<decltype(d)>) {
            hn::Vec<decltype(d)> even, odd;
            hn::LoadInterleaved2(d, from + 2 * n, even, odd);
            hn::StoreU(even, d, to + n);
            hn::StoreU(odd, d, to + pitch + n);
        }
        return;
    }
    for (size_t n = 0; n < count; ++n)
        for (size_t plane = 0; plane < rate; ++plane)
            planes[plane * pitch + n] = *in++;
}

/// One group of chips. Tap i of its first chip meets the sample at `planes + places[i]`.
void filter_group(
    const float* taps, size_t rate, const sample* planes, const size_t* places, sample* out)
{
    using D = hn::CappedTag<float, 16>;
    constexpr size_t n = lanes<D>, vectors = 4;
    // Taps that lie a vector apart share all their samples but one vector.
    constexpr size_t apart = std::max<size_t>(n / 2, 1), sharing = pulse_span / apart;
    constexpr size_t step = 2 * apart / n, loads = (sharing - 1) * step + vectors;
    for (size_t start = 0; start < 2 * group; start += vectors * n) {
        hn::Vec<D> sums[2][vectors]; // two sets hide the latency
        for (size_t v = 0; v < vectors; ++v)
            sums[0][v] = sums[1][v] = hn::Zero(D());
        for (size_t plane = 0; plane < rate; ++plane) {
            const float* x = floats(planes + places[plane]) + start;
            for (size_t first = 0; first < apart; ++first, x += 2) {
                hn::Vec<D> samples[loads];
                BLOCKSPREAD_UNROLL
                for (size_t v = 0; v < loads; ++v)
                    samples[v] = hn::LoadU(D(), x + v * n);
                BLOCKSPREAD_UNROLL
                for (size_t i = 0; i < sharing; ++i) {
                    const auto tap = hn::Set(D(), taps[(first + i * apart) * rate + plane]);
                    BLOCKSPREAD_UNROLL
                    for (size_t v = 0; v < vectors; ++v)
                        sums[i % 2][v] = hn::MulAdd(tap, samples[i * step + v], sums[i % 2][v]);
                }
            }
        }
        BLOCKSPREAD_UNROLL
        for (size_t v = 0; v < vectors; ++v)
            hn::StoreU(hn::Add(sums[0][v], sums[1][v]), D(), floats(out) + start + v * n);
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
    constexpr size_t pitch = chunk + margin, phases = filter_phases;
    const size_t rate = bank.samples_per_chip;
    auto* const mixed = reinterpret_cast<sample*>(memory.floats(4 * rate * pitch));
    sample* const planes = mixed + rate * pitch;
    std::vector<size_t> places;
    places.reserve((2 * slack + 2) * rate);
    for (size_t chip = 0; chip < 2 * slack + 2; ++chip)
        for (size_t plane = 0; plane < rate; ++plane)
            places.push_back(plane * pitch + chip);

    const mixer mix(clock);
    for (size_t first = 0; first < count; first += chunk) {
        const size_t wanted = std::min(chunk, count - first);
        const size_t dealt = hwy::RoundUpTo(wanted, group) + margin;
        const double origin =
            std::floor(clock.first + clock.step * double(first)) - double(slack * rate);
        const auto begin = ptrdiff_t(origin) + 1 - ptrdiff_t(bank.length / 2);
        mix(in, ptrdiff_t(size), begin, ptrdiff_t(dealt * rate), mixed);
        deal(mixed, rate, dealt, planes, pitch);

        for (size_t n = 0; n < wanted; n += group) {
            // The filter leaves the memory idle, so the next chunk's samples can come meanwhile.
            prefetch(uintptr_t(in) + (size_t(begin) + (dealt + n) * rate) * sizeof(sample),
                     group * rate * sizeof(sample));
            constexpr double middle = (group - 1) / 2.0;
            const double position = clock.first + clock.step * (double(first + n) + middle) -
                                    double(rate) * (double(n) + middle) - origin;
            const auto fine = size_t(int64_t(position * phases + 0.5)); // one instruction
            sample* const out = n + group <= wanted ? chips + first + n : mixed;
            filter_group(&bank.taps[fine % phases * bank.length], rate, planes + n,
                         &places[fine / phases], out);
            if (out == mixed)
                std::copy_n(out, wanted - n, chips + first + n);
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

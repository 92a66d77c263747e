// SPDX-License-Identifier: GPL-3.0-or-later
#include "simd/scratch.h"
#include <gnuradio/blockspread/kernels/multipath.h>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simulation/multipath_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

/// Adds Vectors * lanes<D> outputs; `re` and `im` point at the first one's newest input.
template <size_t Vectors, class D>
HWY_INLINE void
add_outputs(D d, const std::vector<sample>& taps, const float* re, const float* im, sample* out)
{
    cvec<D> sums[Vectors];
    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i < Vectors; ++i)
        sums[i] = load_samples(d, out + i * lanes<D>);
    for (const sample& tap : taps) {
        BLOCKSPREAD_UNROLL
        for (size_t i = 0; i < Vectors; ++i) {
            const cvec<D> x{ hn::LoadU(d, re + i * lanes<D>), hn::LoadU(d, im + i * lanes<D>) };
            sums[i] = mul_add(tap, x, sums[i]);
        }
        --re, --im;
    }
    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i < Vectors; ++i)
        store_samples(out + i * lanes<D>, sums[i]);
}

} // namespace

void convolve(
    const std::vector<sample>& taps, const sample* in, sample* out, size_t count, scratch& memory)
{
    constexpr size_t chunk = 1024, group = 4 * lanes<full>;
    const size_t order = taps.size() - 1;
    float* const re = memory.floats(2 * (chunk + order));
    float* const im = re + chunk + order;
    for (size_t first = 0; first < count; first += chunk) {
        const size_t size = std::min(chunk, count - first);
        for_each_strip(full(), size + order, [&](auto d, size_t start) HWY_ATTR {
            const auto x = load_samples(d, in + first + start);
            hn::StoreU(x.re, d, re + start);
            hn::StoreU(x.im, d, im + start);
        });
        size_t n = 0;
        for (; n + group <= size; n += group)
            add_outputs<4>(full(), taps, re + order + n, im + order + n, out + first + n);
        for (const hn::CappedTag<float, 1> one; n < size; ++n)
            add_outputs<1>(one, taps, re + order + n, im + order + n, out + first + n);
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(convolve);

void add_convolution(const std::vector<sample>& taps, const sample* in, sample* out, size_t count)
{
    thread_local scratch memory;
    if (!taps.empty())
        HWY_DYNAMIC_DISPATCH(convolve)(taps, in, out, count, memory);
}

} // namespace gr::blockspread::kernels
#endif

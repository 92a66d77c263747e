// SPDX-License-Identifier: GPL-3.0-or-later
//
// From equalized symbols to soft bits in the order of the code.

#include "link/link.h"
#include "require.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/demap_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

void demap_block(const modulation& how,
                 const sample* symbols,
                 const float* precision,
                 float weight,
                 size_t count,
                 float* soft)
{
    for_each_strip(full(), count, [&](auto d, size_t k) HWY_ATTR {
        const auto z = load_samples(d, symbols + k);
        const auto trust = hn::Mul(hn::LoadU(d, precision + k), hn::Set(d, weight));
        const auto sign = [&](auto level) HWY_ATTR { return hn::Mul(level, trust); };
        const auto is_inner = [&](auto level) HWY_ATTR {
            return hn::Mul(hn::Sub(hn::Set(d, 2 * how.unit), hn::Abs(level)), trust);
        };
        if (how.bits == 1)
            hn::StoreU(sign(z.re), d, soft + k);
        else if (how.bits == 2)
            hn::StoreInterleaved2(sign(z.re), sign(z.im), d, soft + 2 * k);
        else
            hn::StoreInterleaved4(is_inner(z.re), sign(z.re), is_inner(z.im), sign(z.im), d,
                                  soft + 4 * k);
    });
}

void gather_bits(const float* in, size_t count, size_t step, const int8_t* signs, float* out)
{
    // Many processors take longer for a gather instruction than for its loads one by one.
    constexpr size_t batch = 64;
    const auto size = int32_t(count), stride = int32_t(step % count);
    const auto wrapped = [size](int32_t place) { return place < size ? place : place - size; };
    int32_t places[batch] = {};
    for (size_t i = 1; i < batch; ++i)
        places[i] = wrapped(places[i - 1] + stride);
    const int32_t leap = wrapped(places[batch - 1] + stride);
    for (size_t first = 0; first < count; first += batch) {
        const size_t own = std::min(batch, count - first);
        BLOCKSPREAD_UNROLL
        for (size_t i = 0; i < own; ++i)
            out[first + i] = in[places[i]];
        for (int32_t& place : places)
            place = wrapped(place + leap);
    }
    cover(full(), 0, count, [&](auto d, size_t i, size_t end) HWY_ATTR {
        const hn::RebindToSigned<decltype(d)> words;
        const hn::Rebind<int8_t, decltype(d)> bytes;
        for (; i < end; i += lanes<decltype(d)>) {
            const auto sign = hn::ConvertTo(d, hn::PromoteTo(words, hn::LoadU(bytes, signs + i)));
            hn::StoreU(hn::Mul(hn::LoadU(d, out + i), sign), d, out + i);
        }
    });
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(demap_block);
HWY_EXPORT(gather_bits);

modulation::modulation(coefficients all) : points(std::move(all))
{
    require(points.size() == 2 || points.size() == 4 || points.size() == 16, "there are ",
            points.size(), " points; a link's modulation has 2, 4 or 16");
    bits = size_t(std::log2(points.size()));
    unit = INFINITY;
    for (const auto& point : points)
        unit = std::min(unit, float(std::abs(point.real())));
}

void demap(const modulation& how,
           const sample* symbols,
           const float* precision,
           float weight,
           size_t count,
           float* soft)
{
    HWY_DYNAMIC_DISPATCH(demap_block)(how, symbols, precision, weight, count, soft);
}

void deinterleave(const float* in, size_t count, size_t step, const int8_t* signs, float* out)
{
    HWY_DYNAMIC_DISPATCH(gather_bits)(in, count, step, signs, out);
}

} // namespace gr::blockspread::kernels
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
//
// From equalized symbols to soft bits in the order of the code.

#include "link/link.h"
#include "simd/scratch.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/demap_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

/// Writes one block's soft bits as [bit of a symbol][symbol].
void weigh_bits(const symbol_run& run, size_t block, size_t block_len, float* out)
{
    for_each_strip(full(), block_len, [&](auto d, size_t k) HWY_ATTR {
        const auto z = load_samples(d, run.symbols + block * block_len + k);
        const auto precision = hn::LoadU(d, run.precision + k);
        float* row = out + k;
        const auto append = [&](auto distance) HWY_ATTR {
            hn::StoreU(hn::Mul(distance, precision), d, row);
            row += block_len;
        };
        const auto append_axis = [&](auto level) HWY_ATTR {
            if (run.bits_per_symbol == 4)
                append(hn::Sub(hn::Set(d, 2 / std::sqrt(10.0f)), hn::Abs(level)));
            append(level);
        };
        append_axis(z.re);
        if (run.bits_per_symbol > 1)
            append_axis(z.im);
    });
}

} // namespace

void demap_blocks(const symbol_run& run,
                  size_t block_len,
                  const int32_t* sources,
                  const int8_t* signs,
                  float* soft)
{
    thread_local scratch memory;
    const size_t size = block_len * run.bits_per_symbol;
    float* const weighed = memory.floats(size);
    for (size_t block = 0; block < run.blocks; ++block, signs += size, soft += size) {
        weigh_bits(run, block, block_len, weighed);
        for_each_strip(full(), size, [&](auto d, size_t i) HWY_ATTR {
            const hn::RebindToSigned<decltype(d)> words;
            const hn::Rebind<int8_t, decltype(d)> bytes;
            const auto sign = hn::ConvertTo(d, hn::PromoteTo(words, hn::LoadU(bytes, signs + i)));
            const auto bits = hn::GatherIndex(d, weighed, hn::LoadU(words, sources + i));
            hn::StoreU(hn::Mul(bits, sign), d, soft + i);
        });
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(demap_blocks);

void demap(const symbol_run& run,
           size_t block_len,
           const int32_t* sources,
           const int8_t* signs,
           float* soft)
{
    HWY_DYNAMIC_DISPATCH(demap_blocks)(run, block_len, sources, signs, soft);
}

} // namespace gr::blockspread::kernels
#endif

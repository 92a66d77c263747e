// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/soft_bits.h"
#include "require.h"
#include "simd/cache.h"
#include "simd/scratch.h"

namespace gr::blockspread::kernels {

soft_bits::soft_bits(std::shared_ptr<const frame_field> given, const scramblers& all, size_t user)
    : d_field(std::move(given))
{
    const frame_field& f = *d_field;
    require(f.span > 0 && f.channel_bits >= (f.coded ? 2 * (f.bits + code_tail) : f.bits),
            "a field of ", f.channel_bits, " bits cannot hold ", f.bits);
    d_size = (f.blocks * f.block_len * f.how.bits + f.span - 1) / f.span * f.span;
    require(f.channel_bits <= d_size && f.place + d_size <= all.signs.at(user).size(), f.bits,
            " bits do not fit their blocks, or reach beyond the scrambler");
    d_signs = &all.signs[user][f.place];
    d_soft.reset(new float[d_size]);
}

void soft_bits::append(const sample* symbols, const float* precision, double noise_scale)
{
    const frame_field& f = *d_field;
    require(d_done + f.block_len * f.how.bits <= d_size, "the field has only ", f.blocks,
            " blocks");
    demap(f.how, symbols, precision, float(1 / noise_scale), f.block_len, &d_soft[d_done]);
    d_done += f.block_len * f.how.bits;
}

void soft_bits::distrust(size_t blocks)
{
    const size_t count = std::min(blocks * d_field->block_len * d_field->how.bits, d_done);
    std::for_each_n(&d_soft[d_done - count], count, [](float& bit) { bit /= distrusted_noise; });
}

std::string soft_bits::decode() const
{
    const frame_field& f = *d_field;
    std::fill(d_soft.get() + d_done, d_soft.get() + d_size, 0);
    thread_local scratch memory;
    float* const soft = memory.floats(d_size);
    prefetch(uintptr_t(d_soft.get()), d_size * sizeof(float));
    for (size_t first = 0; first < d_size; first += f.span)
        deinterleave(&d_soft[first], f.span, f.step, d_signs + first, soft + first);
    for (size_t i = f.channel_bits; i < d_size && f.repeats; ++i)
        soft[i % f.channel_bits] += soft[i];
    return (f.coded ? viterbi : hard_decisions)(soft, f.bits);
}

} // namespace gr::blockspread::kernels

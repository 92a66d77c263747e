// SPDX-License-Identifier: GPL-3.0-or-later
#include "spreading/spreader.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "spreading/spreader_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

HWY_FLATTEN void repeat(const spreading how, const sample* in, sample* out, size_t blocks)
{
    if (how.width == 0)
        return;
    with_sample_rows(how.width, [=](auto format) HWY_ATTR {
        for (size_t block = 0; block < blocks; ++block)
            for (size_t r = 0; r < how.code_len; ++r)
                format.scale(how.code[r], floats(in + block * how.width),
                             floats(out + block * how.out_pitch + r * how.width));
    });
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(repeat);

void repeat_by_code(const spreading& how, const sample* in, sample* out, size_t blocks)
{
    HWY_DYNAMIC_DISPATCH(repeat)(how, in, out, blocks);
}

} // namespace gr::blockspread::kernels
#endif

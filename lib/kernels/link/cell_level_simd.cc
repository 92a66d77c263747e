// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/cell_level.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/cell_level_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

void measure(const sample* samples, size_t size, size_t cells, cell_level* out)
{
    hn::CappedTag<float, 16> d;
    constexpr size_t n = lanes<decltype(d)>;
    for (const cell_level* const end = out + cells; out < end; ++out, samples += size) {
        // About the first sample, as a large DC would leave the difference to rounding.
        const cvec<decltype(d)> first{ hn::Set(d, samples->real()), hn::Set(d, samples->imag()) };
        auto sum = zero(d);
        auto power = hn::Zero(d);
        for (size_t i = 0; i < size; i += n) {
            const auto x = minus(load_samples(d, samples + i), first);
            sum = plus(sum, x);
            power = hn::MulAdd(x.re, x.re, hn::MulAdd(x.im, x.im, power));
        }
        const sample mean = sample(total(d, sum.re), total(d, sum.im)) / float(size);
        *out = { *samples + mean, std::max(total(d, power) / float(size) - std::norm(mean), 0.0f) };
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(measure);

void measure_cells(const sample* samples, size_t size, size_t cells, cell_level* out)
{
    HWY_DYNAMIC_DISPATCH(measure)(samples, size, cells, out);
}

} // namespace gr::blockspread::kernels
#endif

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
    // As many cells as there are lanes share the work of adding up their lanes.
    for (size_t done = 0; done < cells; done += n) {
        const size_t count = std::min(n, cells - done);
        hn::Vec<decltype(d)> re[n], im[n], power[n];
        for (size_t c = 0; c < n; ++c) {
            const sample* const cell = samples + (done + c) * size;
            auto sum = zero(d);
            auto squares = hn::Zero(d);
            for (size_t i = 0; i < size && c < count; i += n) {
                // About the first sample, as a large DC would leave the difference to rounding.
                const auto x = minus(load_samples(d, cell + i),
                                     { hn::Set(d, cell->real()), hn::Set(d, cell->imag()) });
                sum = plus(sum, x);
                squares = hn::MulAdd(x.re, x.re, hn::MulAdd(x.im, x.im, squares));
            }
            re[c] = sum.re, im[c] = sum.im, power[c] = squares;
        }
        const auto share = hn::Set(d, 1 / float(size));
        sample means[n];
        float powers[n];
        store_samples<decltype(d)>(
            means, { hn::Mul(totals(d, re), share), hn::Mul(totals(d, im), share) });
        hn::StoreU(hn::Mul(totals(d, power), share), d, powers);
        for (size_t c = 0; c < count; ++c)
            out[done + c] = { samples[(done + c) * size] + means[c],
                              std::max(powers[c] - std::norm(means[c]), 0.0f) };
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

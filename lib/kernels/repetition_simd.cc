// SPDX-License-Identifier: GPL-3.0-or-later
//
// All that the packet receiver does while the air is idle. No sum runs on from one position
// to the next, so a result depends on its own samples alone, however the stream is cut.

#include "link.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "repetition_simd.cc"
#include <hwy/foreach_target.h>

#include "sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

/// Each cell's energy, and its product with the cell a segment earlier, about their means.
template <class D>
void sum_cells(D d, const sample* in, size_t cell, size_t cells, float* energy, sample* product)
{
    if constexpr (lanes < D >> 1) {
        if (cell % lanes<D>)
            return sum_cells(hn::CappedTag<float, lanes<D> / 2>(), in, cell, cells, energy,
                             product);
    }
    std::vector<sample> means(cells);
    for (size_t c = 0; c < cells; ++c) {
        auto sum = zero(d);
        for (size_t n = 0; n < cell; n += lanes<D>)
            sum = plus(sum, load_samples(d, in + c * cell + n));
        means[c] = sample(total(d, sum.re), total(d, sum.im)) / float(cell);
    }
    const auto centred = [&](size_t c, size_t n) HWY_ATTR {
        const cvec<D> mean{ hn::Set(d, means[c].real()), hn::Set(d, means[c].imag()) };
        return minus(load_samples(d, in + c * cell + n), mean);
    };
    for (size_t c = 0; c < cells; ++c) {
        const size_t earlier = c < cells_per_segment ? c : c - cells_per_segment;
        auto power = hn::Zero(d), re = power, im = power;
        for (size_t n = 0; n < cell; n += lanes<D>) {
            const auto x = centred(c, n), y = centred(earlier, n);
            power = hn::MulAdd(x.re, x.re, hn::MulAdd(x.im, x.im, power));
            re = hn::MulAdd(x.re, y.re, hn::MulAdd(x.im, y.im, re));
            im = hn::MulAdd(x.im, y.re, hn::NegMulAdd(x.re, y.im, im));
        }
        energy[c] = total(d, power);
        product[c] = { total(d, re), total(d, im) };
    }
}

} // namespace

void keep_finite(const sample* in, sample* out, size_t count)
{
    for_each_strip(full(), 2 * count, [&](auto d, size_t start) HWY_ATTR {
        const auto x = hn::LoadU(d, floats(in) + start);
        const auto is_usable = hn::Lt(hn::Abs(x), hn::Set(d, 1e15f));
        hn::StoreU(hn::IfThenElseZero(is_usable, x), d, floats(out) + start);
    });
}

void measure_repetition(
    const sample* in, size_t cell, const std::vector<float>& changes, sample* out, size_t count)
{
    constexpr size_t span = cells_per_segment;
    const size_t cells = count - 1 + span * (changes.size() + 1);
    std::vector<float> energy(cells);
    std::vector<sample> product(cells);
    sum_cells(full(), in, cell, cells, energy.data(), product.data());

    std::vector<sample> coefficient(cells + 1 - 2 * span);
    for (size_t c = 0; c < coefficient.size(); ++c) {
        float power = 0;
        sample sum;
        for (size_t i = c; i < c + span; ++i) {
            power += energy[i] + energy[i + span];
            sum += product[i + span];
        }
        coefficient[c] = power > 1e-30f ? sum * (2 / power / float(changes.size())) : 0;
    }
    for_each_strip(full(), 2 * count, [&](auto d, size_t start) HWY_ATTR {
        auto sum = hn::Zero(d);
        for (size_t i = 0; i < changes.size(); ++i) {
            const auto x = hn::LoadU(d, floats(&coefficient[i * span]) + start);
            sum = hn::MulAdd(hn::Set(d, changes[i]), x, sum);
        }
        hn::StoreU(sum, d, floats(out) + start);
    });
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(keep_finite);
HWY_EXPORT(measure_repetition);

void copy_finite(const sample* in, sample* out, size_t count)
{
    HWY_DYNAMIC_DISPATCH(keep_finite)(in, out, count);
}

void repetition_metric(
    const sample* in, size_t cell, const std::vector<float>& changes, sample* out, size_t count)
{
    if (count)
        HWY_DYNAMIC_DISPATCH(measure_repetition)(in, cell, changes, out, count);
}

} // namespace gr::blockspread::kernels
#endif

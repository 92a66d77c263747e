// SPDX-License-Identifier: GPL-3.0-or-later
//
// All that the packet receiver does while the air is idle. No sum runs on from one position
// to the next, so a result depends on its own samples alone, however the stream is cut.

#include "link/link.h"
#include "simd/cache.h"
#include "simd/scratch.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/repetition_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

/// Calls job(tag) with the widest vectors of which `size` is a multiple.
template <class D, class Job>
HWY_INLINE void with_whole_vectors(D d, size_t size, const Job& job)
{
    if constexpr (lanes<D> != 1) {
        if (size % lanes<D>)
            return with_whole_vectors(hn::CappedTag<float, lanes<D> / 2>(), size, job);
    }
    job(d);
}

/// Writes a tile of the weighted sum of two neighbouring segments, less its mean.
template <class D>
HWY_INLINE void sum_pair(D d, const sample* in, size_t count, const sample* weights, float* tile)
{
    const sample first = weights[0], second = weights[1];
    auto sum = zero(d);
    for (size_t n = 0; n < count; n += lanes<D>) {
        const auto x =
            mul_add(first, load_samples(d, in + n), times(second, load_samples(d, in + count + n)));
        put(tile, n / lanes<D>, x);
        sum = plus(sum, x);
    }
    const cvec<D> mean{ hn::Set(d, total(d, sum.re) / float(count)),
                        hn::Set(d, total(d, sum.im) / float(count)) };
    for (size_t v = 0; v < count / lanes<D>; ++v)
        put(tile, v, minus(get(d, tile, v), mean));
}

/// Rows of floats with an entry for each cell, and room for a vector more.
struct cell_sums {
    float *energy, *re, *im;
};

/// Each cell's energy, and its product with the cell a segment earlier, about their means.
/// As many cells as there are lanes share the work of adding up their lanes.
template <class D>
HWY_INLINE void sum_cells(D d, const sample* in, size_t cell, size_t cells, cell_sums out)
{
    constexpr size_t n = lanes<D>, span = cells_per_segment;
    thread_local scratch memory;
    const size_t vectors = cell / n;
    // The cells from `first` on, after the segment that came before.
    float* const tile = memory.floats(2 * cell * (span + n));
    std::fill_n(tile, 2 * cell * span, 0.0f);
    for (size_t first = 0; first < cells; first += n) {
        hn::Vec<D> energy[n], re[n], im[n];
        for (size_t c = 0; c < n; ++c) {
            const sample* const samples = in + std::min(first + c, cells - 1) * cell;
            auto sum = zero(d);
            for (size_t v = 0; v < vectors; ++v) {
                const auto x = load_samples(d, samples + v * n);
                put(tile, (c + span) * vectors + v, x);
                sum = plus(sum, x);
            }
            re[c] = sum.re, im[c] = sum.im;
        }
        float means[2 * n];
        put(means, 0, mul_add(1 / float(cell), cvec<D>{ totals(d, re), totals(d, im) }, zero(d)));

        for (size_t c = 0; c < n; ++c) {
            prefetch(uintptr_t(in) + (first + 2 * n + c) * cell * sizeof(sample),
                     cell * sizeof(sample));
            const cvec<D> mean{ hn::Set(d, means[c]), hn::Set(d, means[n + c]) };
            auto power = hn::Zero(d);
            auto sum = zero(d);
            for (size_t i = c * vectors; i < (c + 1) * vectors; ++i) {
                const auto x = minus(get(d, tile, i + span * vectors), mean);
                put(tile, i + span * vectors, x);
                power = hn::MulAdd(x.re, x.re, hn::MulAdd(x.im, x.im, power));
                sum = correlate(x, get(d, tile, i), sum);
            }
            energy[c] = power, re[c] = sum.re, im[c] = sum.im;
        }
        hn::StoreU(totals(d, energy), d, out.energy + first);
        hn::StoreU(totals(d, re), d, out.re + first);
        hn::StoreU(totals(d, im), d, out.im + first);
        for (size_t i = 0; i < span * vectors; ++i)
            put(tile, i, get(d, tile, n * vectors + i));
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
    thread_local scratch memory;
    const size_t pitch = hwy::RoundUpTo(cells, lanes<full>);
    float* const rows = memory.floats(5 * pitch);
    const cell_sums sums{ rows, rows + pitch, rows + 2 * pitch };
    with_whole_vectors(full(), cell, [&](auto d) HWY_ATTR { sum_cells(d, in, cell, cells, sums); });

    // Each segment's correlation coefficient with the next, over the number of changes.
    float *const re = rows + 3 * pitch, *const im = rows + 4 * pitch;
    for_each_strip(full(), cells + 1 - 2 * span, [&](auto d, size_t c) HWY_ATTR {
        const auto segment = [&](const float* row) HWY_ATTR {
            auto sum = hn::Zero(d);
            for (size_t i = c; i < c + span; ++i)
                sum = hn::Add(sum, hn::LoadU(d, row + i));
            return sum;
        };
        const auto power = hn::Add(segment(sums.energy), segment(sums.energy + span));
        const auto scale =
            hn::IfThenElseZero(hn::Gt(power, hn::Set(d, 1e-30f)),
                               hn::Div(hn::Set(d, 2 / float(changes.size())), power));
        hn::StoreU(hn::Mul(segment(sums.re + span), scale), d, re + c);
        hn::StoreU(hn::Mul(segment(sums.im + span), scale), d, im + c);
    });
    for_each_strip(full(), count, [&](auto d, size_t c) HWY_ATTR {
        auto sum = zero(d), other = zero(d); // they take turns, which hides the latency
        for (size_t i = 0, at = c; i < changes.size(); ++i, at += span) {
            const cvec<decltype(d)> own{ hn::LoadU(d, re + at), hn::LoadU(d, im + at) };
            const auto next = mul_add(changes[i], own, other);
            other = sum, sum = next;
        }
        store_samples(out + c, plus(sum, other));
    });
}

void multiply_lags(const sample* in, size_t segment, const sample* weights, coefficients& products)
{
    thread_local scratch memory;
    const size_t count = products.size();
    float* const tile = memory.floats(2 * segment * count);
    with_whole_vectors(full(), segment / 2, [&](auto d) HWY_ATTR {
        for (size_t i = 0; i < count; ++i)
            sum_pair(d, in + 2 * i * segment, segment, weights + 2 * i, tile + 2 * i * segment);
        const size_t vectors = segment / lanes<decltype(d)>;
        for (size_t lag = 0; lag < count; ++lag) {
            auto even = zero(d), odd = zero(d); // two sums hide the latency
            for (size_t i = 0, later = lag * vectors; later < count * vectors; i += 2, later += 2) {
                even = correlate(get(d, tile, later), get(d, tile, i), even);
                odd = correlate(get(d, tile, later + 1), get(d, tile, i + 1), odd);
            }
            const auto sum = plus(even, odd);
            products[lag] += std::complex<double>(total(d, sum.re), total(d, sum.im));
        }
    });
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(keep_finite);
HWY_EXPORT(measure_repetition);
HWY_EXPORT(multiply_lags);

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

void add_lag_products(const sample* in,
                      size_t segment,
                      const sample* weights,
                      coefficients& products)
{
    HWY_DYNAMIC_DISPATCH(multiply_lags)(in, segment, weights, products);
}

} // namespace gr::blockspread::kernels
#endif

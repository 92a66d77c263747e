// SPDX-License-Identifier: GPL-3.0-or-later
//
// The phase detector is the slope of the symbols' log-likelihood. The mean of its square is
// the Fisher information, which tells the filter how far to trust decisions at any SNR.

#include "link/decisions.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/decisions_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

/// Within 0.025 of tanh.
template <class D>
HWY_INLINE hn::Vec<D> soft_sign(D d, hn::Vec<D> x)
{
    x = hn::Min(hn::Max(x, hn::Set(d, -3)), hn::Set(d, 3));
    const auto square = hn::Mul(x, x), c = hn::Set(d, 27);
    return hn::Mul(hn::Mul(x, hn::Add(c, square)),
                   hn::ApproximateReciprocal(hn::MulAdd(hn::Set(d, 9), square, c)));
}

/// What one axis of a symbol probably was, and the variance of that.
template <class D>
struct soft_level {
    hn::Vec<D> mean, variance;
};

/// What a decision needs of a modulation. A copy stays in registers while symbols are stored.
struct axis {
    float unit;
    size_t bits;
};

/// A soft step at each boundary between two levels.
template <class D>
HWY_INLINE soft_level<D> decide(D d, hn::Vec<D> x, hn::Vec<D> precision, axis how)
{
    const auto unit = hn::Set(d, how.unit), steepness = hn::Mul(precision, hn::Add(unit, unit));
    auto steps = hn::Zero(d), doubts = steps;
    const auto add_step = [&](auto distance) BLOCKSPREAD_LAMBDA {
        const auto step = soft_sign(d, hn::Mul(steepness, distance));
        steps = hn::Add(steps, step);
        // The approximate reciprocal leaves a sure step up to 0.1 % short of 1.
        doubts = hn::Add(doubts, hn::ZeroIfNegative(hn::NegMulAdd(step, step, hn::Set(d, 0.998f))));
    };
    add_step(x);
    if (how.bits == 4) {
        add_step(hn::Sub(x, hn::Add(unit, unit)));
        add_step(hn::Add(x, hn::Add(unit, unit)));
    }
    return { hn::Mul(steps, unit), hn::Mul(doubts, hn::Set(d, how.unit * how.unit)) };
}

template <class D>
HWY_INLINE cvec<D> corrected(D d, const sample* symbols, correction by)
{
    const auto z = times(by.turn, load_samples(d, symbols));
    return by.image == sample() ? z : mul_add(-by.image, { z.re, hn::Neg(z.im) }, z);
}

} // namespace

evidence weigh_rows(const std::vector<symbol_row>& rows, size_t block_len, correction by)
{
    evidence sum;
    cover(full(), 0, block_len, [&, by](auto d, size_t first, size_t end) BLOCKSPREAD_LAMBDA {
        auto halves = hn::Zero(d), squares = halves, precisions = halves;
        auto misses = halves, doubts = halves;
        auto image = zero(d);
        for (const symbol_row row : rows) {
            const axis how{ row.how->unit, row.how->bits };
            for (size_t k = first; k < end; k += lanes<decltype(d)>) {
                const auto z = corrected(d, row.symbols + k, by);
                const auto precision = hn::LoadU(d, row.precision + k);
                const auto re = decide(d, z.re, precision, how);
                auto im = decltype(re){ hn::Zero(d), hn::Zero(d) };
                if (how.bits > 1)
                    im = decide(d, z.im, precision, how);
                const cvec<decltype(d)> decision{ re.mean, im.mean }, miss = minus(z, decision);
                store_samples(row.decisions + k, decision);

                const auto half =
                    hn::Mul(hn::NegMulAdd(z.re, im.mean, hn::Mul(z.im, re.mean)), precision);
                halves = hn::Add(halves, half);
                squares = hn::MulAdd(half, half, squares);
                precisions = hn::Add(precisions, precision);
                const auto doubt = hn::Add(re.variance, im.variance);
                const auto squared =
                    hn::MulAdd(miss.re, miss.re, hn::MulAdd(miss.im, miss.im, doubt));
                misses = hn::MulAdd(squared, precision, misses);
                doubts = hn::Add(doubts, doubt);
                if (how.bits > 1) // a real symbol is its own image
                    image = plus(image, product(miss, decision));
            }
        }
        sum.slope += 2 * total(d, halves);
        sum.slope_squares += 4 * total(d, squares);
        sum.precision += total(d, precisions);
        sum.misfit += total(d, misses);
        sum.doubt += total(d, doubts);
        sum.image += std::complex<double>(total(d, image.re), total(d, image.im));
    });
    const auto count = double(rows.size() * block_len);
    sum.misfit /= count, sum.doubt /= count, sum.image /= count;
    return sum;
}

void correct_rows(const std::vector<symbol_row>& rows, size_t block_len, correction by)
{
    for (const symbol_row row : rows) {
        cover(full(), 0, block_len, [=](auto d, size_t k, size_t end) BLOCKSPREAD_LAMBDA {
            for (; k < end; k += lanes<decltype(d)>)
                store_samples(row.symbols + k, corrected(d, row.symbols + k, by));
        });
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(weigh_rows);
HWY_EXPORT(correct_rows);

evidence weigh(const std::vector<symbol_row>& rows, size_t block_len, correction by)
{
    return HWY_DYNAMIC_DISPATCH(weigh_rows)(rows, block_len, by);
}

void correct(const std::vector<symbol_row>& rows, size_t block_len, correction by)
{
    HWY_DYNAMIC_DISPATCH(correct_rows)(rows, block_len, by);
}

} // namespace gr::blockspread::kernels
#endif

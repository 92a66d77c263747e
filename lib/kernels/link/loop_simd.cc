// SPDX-License-Identifier: GPL-3.0-or-later
//
// The phase detector is the slope of the symbols' log-likelihood. The mean of its square is
// the Fisher information, which tells the filter how far to trust decisions at any SNR.

#include "link/link.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/loop_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

struct evidence {
    double score = 0;   ///< the slope
    double squares = 0; ///< of each symbol's slope
    double most = 0;    ///< the information if all decisions were right
};

/// Within 0.025 of tanh.
template <class D>
HWY_INLINE hn::Vec<D> soft_sign(D d, hn::Vec<D> x)
{
    x = hn::Min(hn::Max(x, hn::Set(d, -3)), hn::Set(d, 3));
    const auto square = hn::Mul(x, x), c = hn::Set(d, 27);
    return hn::Mul(hn::Mul(x, hn::Add(c, square)),
                   hn::ApproximateReciprocal(hn::MulAdd(hn::Set(d, 9), square, c)));
}

/// The expected level on one axis: a soft step at each boundary between two levels.
template <class D>
HWY_INLINE hn::Vec<D> expected(D d, hn::Vec<D> x, hn::Vec<D> precision, size_t bits)
{
    const float unit = bits == 1 ? 1 : bits == 2 ? std::sqrt(0.5f) : std::sqrt(0.1f);
    const auto steepness = hn::Mul(precision, hn::Set(d, 2 * unit));
    auto steps = soft_sign(d, hn::Mul(steepness, x));
    if (bits == 4)
        for (const float boundary : { -2 * unit, 2 * unit })
            steps =
                hn::Add(steps, soft_sign(d, hn::Mul(steepness, hn::Sub(x, hn::Set(d, boundary)))));
    return hn::Mul(steps, hn::Set(d, unit));
}

evidence weigh(const std::vector<symbol_run>& runs, size_t block, size_t block_len, sample turn)
{
    evidence sum;
    cover(full(), 0, block_len, [&](auto d, size_t first, size_t end) HWY_ATTR {
        auto halves = hn::Zero(d), squares = halves, most = halves;
        for (const auto& run : runs) {
            const size_t bits = run.bits_per_symbol;
            for (size_t k = first; k < end && block < run.blocks; k += lanes<decltype(d)>) {
                const auto z = times(turn, load_samples(d, run.symbols + block * block_len + k));
                const auto precision = hn::LoadU(d, run.precision + k);
                auto cross = hn::Mul(z.im, expected(d, z.re, precision, bits));
                if (bits > 1)
                    cross = hn::NegMulAdd(z.re, expected(d, z.im, precision, bits), cross);
                const auto half = hn::Mul(cross, precision);
                halves = hn::Add(halves, half);
                squares = hn::MulAdd(half, half, squares);
                most = hn::Add(most, precision);
            }
        }
        sum.score += 2 * total(d, halves);
        sum.squares += 4 * total(d, squares);
        sum.most += 2 * total(d, most);
    });
    return sum;
}

} // namespace

void follow(drift& phase, double first, size_t block_len, const std::vector<symbol_run>& runs)
{
    const drift predicted = phase;
    const auto turn = [&] {
        return std::polar(1.0f, float(predicted.at(phase.time) - phase.value));
    };
    size_t blocks = 0;
    for (const auto& run : runs)
        blocks = std::max(blocks, run.blocks);

    for (size_t block = 0; block < blocks; ++block) {
        phase.advance(first + double(block));
        const evidence sum = weigh(runs, block, block_len, turn());
        const double information = std::min(sum.squares, sum.most);
        if (information > 0)
            phase.correct(std::clamp(sum.score / information, -1.0, 1.0), information);

        const sample after = turn();
        for (const auto& run : runs) {
            if (block >= run.blocks)
                continue;
            sample* const symbols = run.symbols + block * block_len;
            cover(full(), 0, block_len, [&](auto d, size_t k, size_t end) HWY_ATTR {
                for (; k < end; k += lanes<decltype(d)>)
                    store_samples(symbols + k, times(after, load_samples(d, symbols + k)));
            });
        }
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

void drift::advance(double when)
{
    const double elapsed = when - time;
    value = at(when);
    time = when;
    value_var += elapsed * (2 * covariance + elapsed * slope_var) + std::abs(elapsed) * value_walk;
    covariance += elapsed * slope_var;
    slope_var += std::abs(elapsed) * slope_walk;
}

void drift::correct(double error, double information)
{
    if (!std::isfinite(error * information))
        return;
    const double weight = information / (1 + information * value_var);
    value += weight * value_var * error;
    slope += weight * covariance * error;
    slope_var -= weight * covariance * covariance;
    covariance -= weight * value_var * covariance;
    value_var -= weight * value_var * value_var;
}

HWY_EXPORT(follow);

void follow_phase(drift& phase, double first, size_t block_len, const std::vector<symbol_run>& runs)
{
    HWY_DYNAMIC_DISPATCH(follow)(phase, first, block_len, runs);
}

} // namespace gr::blockspread::kernels
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/simulation.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simulation/error_count_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

/// `count` is a multiple of the lanes, and too small for a lane's sum to overflow.
template <size_t Bits, bool BySigns, class D>
HWY_INLINE void add_errors(D d,
                           const sample* points,
                           const sample* symbols,
                           const uint8_t* labels,
                           size_t count,
                           error_counts& total)
{
    // The nearest point has the largest Re(x conj(point)) - |point|^2 / 2.
    constexpr size_t size = 1 << Bits;
    hn::Vec<D> re[size], im[size], bias[size];
    for (size_t i = 0; i < size; ++i) {
        re[i] = hn::Set(d, points[i].real());
        im[i] = hn::Set(d, points[i].imag());
        bias[i] = hn::Set(d, -std::norm(points[i]) / 2);
    }
    const hn::RebindToSigned<D> ints;
    const auto one = hn::Set(ints, 1);
    auto bits = hn::Zero(ints), wrong = bits;
    for (size_t n = 0; n < count; n += lanes<D>) {
        const auto x = load_samples(d, symbols + n);
        const auto score = [&](size_t i) HWY_ATTR {
            return hn::MulAdd(x.re, re[i], hn::MulAdd(x.im, im[i], bias[i]));
        };
        auto best = score(0);
        auto nearest = hn::Zero(ints);
        if constexpr (BySigns) {
            const auto bit = [&](hn::Vec<D> part, int value) BLOCKSPREAD_LAMBDA {
                const auto is_set = hn::RebindMask(ints, hn::Gt(part, hn::Zero(d)));
                return hn::IfThenElseZero(is_set, hn::Set(ints, value));
            };
            nearest = hn::Or(bit(x.re, 1), bit(x.im, 2));
        }
        BLOCKSPREAD_UNROLL
        for (size_t i = 1; i < (BySigns ? 1 : size); ++i) {
            const auto closer = hn::RebindMask(ints, hn::Gt(score(i), best));
            nearest = hn::IfThenElse(closer, hn::Set(ints, int(i)), nearest);
            best = hn::Max(best, score(i));
        }
        const auto sent = hn::PromoteTo(ints, hn::LoadU(hn::Rebind<uint8_t, D>(), labels + n));
        auto differing = hn::Xor(nearest, sent);
        wrong = hn::Add(wrong, hn::Min(differing, one));
        BLOCKSPREAD_UNROLL
        for (size_t bit = 0; bit < Bits; ++bit, differing = hn::ShiftRight<1>(differing))
            bits = hn::Add(bits, hn::And(differing, one));
    }
    total.bits += hn::GetLane(hn::SumOfLanes(ints, bits));
    total.symbols += hn::GetLane(hn::SumOfLanes(ints, wrong));
}

/// Whether the signs of a symbol's parts are the bits of the nearest point's index.
bool is_qpsk(const std::vector<sample>& points)
{
    const float a = points.back().real();
    return a > 0 && points == std::vector<sample>{ { -a, -a }, { a, -a }, { -a, a }, { a, a } };
}

template <size_t Bits, bool BySigns = false>
error_counts
tally_of(const sample* points, const sample* symbols, const uint8_t* labels, size_t count)
{
    constexpr size_t most = 1 << 24;
    error_counts total{ 0, 0 };
    const size_t whole = count - count % lanes<full>;
    for (size_t n = 0; n < whole; n += most)
        add_errors<Bits, BySigns>(full(), points, symbols + n, labels + n,
                                  std::min(most, whole - n), total);
    add_errors<Bits, BySigns>(hn::CappedTag<float, 1>(), points, symbols + whole, labels + whole,
                              count - whole, total);
    return total;
}

} // namespace

error_counts
tally(const std::vector<sample>& points, const sample* symbols, const uint8_t* labels, size_t count)
{
    const auto counter = is_qpsk(points)      ? tally_of<2, true>
                         : points.size() == 2 ? tally_of<1>
                         : points.size() == 4 ? tally_of<2>
                                              : tally_of<4>;
    return counter(points.data(), symbols, labels, count);
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "require.h"

namespace gr::blockspread::kernels {

HWY_EXPORT(tally);

error_counts count_errors(const std::vector<sample>& points,
                          const sample* symbols,
                          const uint8_t* labels,
                          size_t count)
{
    const size_t size = points.size();
    require(size == 2 || size == 4 || size == 16, "there are ", size,
            " points; there must be 2, 4 or 16");
    return HWY_DYNAMIC_DISPATCH(tally)(points, symbols, labels, count);
}

} // namespace gr::blockspread::kernels
#endif

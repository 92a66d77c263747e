// SPDX-License-Identifier: GPL-3.0-or-later
#include "simulation/simulation.h"

#include <cstring>
#include <utility>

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
    const sample square[] = { { -a, -a }, { a, -a }, { -a, a }, { a, a } };
    return a > 0 && std::equal(points.begin(), points.end(), square, square + 4);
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

/// The signs of QPSK's parts lie in memory as the bits of packed labels do.
error_counts tally_signs(const packed_blocks& format,
                         const sample* symbols,
                         const uint8_t* labels,
                         size_t blocks)
{
    using tag = hn::CappedTag<float, 8>;
    const size_t bytes = format.bytes();
    size_t size = 2 * format.block_len;
    if (size % 8 == 0) // no bits lie between the blocks
        size *= std::exchange(blocks, 1);
    error_counts total{ 0, 0 };
    for (const float* parts = floats(symbols); blocks > 0;
         --blocks, parts += size, labels += bytes) {
        for (size_t first = 0; first < size; first += 64) {
            uint64_t differing;
            std::memcpy(&differing, labels + first / 8, sizeof differing);
            BLOCKSPREAD_UNROLL
            for (size_t i = 0; i < 64; i += lanes<tag>) {
                uint8_t signs[8];
                const auto x = hn::LoadU(tag(), parts + first + i);
                hn::StoreMaskBits(tag(), hn::Lt(hn::Zero(tag()), x), signs);
                differing ^= uint64_t(signs[0]) << i;
            }
            differing <<= 64 - std::min<size_t>(64, size - first);
            total.bits += hwy::PopCount(differing);
            total.symbols += hwy::PopCount((differing | differing >> 1) & 0x5555555555555555);
        }
    }
    return total;
}

template <size_t Bits>
error_counts tally_unpacked(const packed_blocks& format,
                            const sample* symbols,
                            const uint8_t* labels,
                            size_t blocks)
{
    constexpr size_t each = 8 / Bits;
    const size_t block_len = format.block_len, bytes = format.bytes();
    std::vector<uint8_t> unpacked(blocks * block_len + each);
    for (size_t block = 0; block < blocks; ++block, labels += bytes) {
        uint8_t* const own = unpacked.data() + block * block_len;
        for (size_t byte = 0; byte < bytes; ++byte) {
            // Halves of the byte move apart until each label has a byte of its own.
            uint64_t word = labels[byte];
            word = (word | word << (4 * each - 4)) & (0xf | uint64_t(0xf) << 4 * each);
            if (Bits <= 2)
                word =
                    (word | word << (2 * each - 2)) & (Bits == 2 ? 0x03030303 : 0x0003000300030003);
            if (Bits == 1)
                word = (word | word << 7) & 0x0101010101010101;
            std::memcpy(own + byte * each, &word, each);
        }
    }
    return tally_of<Bits>(format.points.data(), symbols, unpacked.data(), blocks * block_len);
}

} // namespace

error_counts tally_packed(const packed_blocks& format,
                          const sample* symbols,
                          const uint8_t* labels,
                          size_t blocks)
{
    const auto counter = is_qpsk(format.points) ? tally_signs
                         : format.bits() == 1   ? tally_unpacked<1>
                         : format.bits() == 2   ? tally_unpacked<2>
                                                : tally_unpacked<4>;
    return counter(format, symbols, labels, blocks);
}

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
HWY_EXPORT(tally_packed);

error_counts count_errors(const packed_blocks& format,
                          const sample* symbols,
                          const uint8_t* labels,
                          size_t blocks)
{
    return HWY_DYNAMIC_DISPATCH(tally_packed)(format, symbols, labels, blocks);
}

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

// SPDX-License-Identifier: GPL-3.0-or-later
//
// Viterbi's decoder for the link's code, one state a lane. VOLK's stops at 128-bit vectors
// and 8-bit metrics. A state is the last six bits, the newest lowest, so states i and
// i + 32 lead to states 2i and 2i + 1. Interleaving those takes fewer shuffles than parting them.

#include "link/link.h"

#include <cmath>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/convolutional_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

constexpr size_t states = 64, butterflies = states / 2;
/// Filtered by these and added, the code's two streams give back the data.
constexpr unsigned inverses[] = { 0174, 024 };

// Soft bits are clipped, so that a burst of interference cannot outvote its neighbours.
constexpr float typical = 64, largest = 128;
constexpr int16_t unreachable = -8192;
constexpr size_t steps_without_overflow = 64;

void quantise(const float* soft, int16_t* levels, size_t count)
{
    float sum = 0;
    cover(full(), 0, count, [&](auto d, size_t i, size_t end) HWY_ATTR {
        auto sums = hn::Zero(d);
        for (; i < end; i += lanes<decltype(d)>)
            sums = hn::Add(sums, hn::Abs(hn::LoadU(d, soft + i)));
        sum += total(d, sums);
    });
    const float scale = typical * float(count) / sum;
    if (!(scale > 0 && std::isfinite(scale))) {
        std::fill_n(levels, count, 0);
        return;
    }
    for_each_strip(full(), count, [&](auto d, size_t i) HWY_ATTR {
        const hn::Rebind<int16_t, decltype(d)> narrow;
        const auto level = hn::Mul(hn::LoadU(d, soft + i), hn::Set(d, scale));
        const auto clipped = hn::Min(hn::Max(level, hn::Set(d, -largest)), hn::Set(d, largest));
        hn::StoreU(hn::DemoteTo(narrow, hn::NearestInt(clipped)), narrow, levels + i);
    });
}

/// The sign that each polynomial gives the branch from state i to state 2i.
struct branch_signs {
    int16_t of[2][butterflies] = {};

    branch_signs()
    {
        for (size_t p = 0; p < 2; ++p) {
            for (size_t i = 0; i < butterflies; ++i) {
                size_t parity = 0;
                for (size_t delay = 0; delay <= code_tail; ++delay)
                    parity ^= 2 * i >> delay & code_polynomials[p] >> (code_tail - delay);
                of[p][i] = parity % 2 ? 1 : -1;
            }
        }
    }
};

/// Lays the even and the odd states side by side in `out`. Returns a bit for each of them.
template <class D>
HWY_INLINE uint64_t
merge(D d, const hn::Vec<D> (&metrics)[2], const hn::Mask<D> (&choices)[2], hn::Vec<D>* out)
{
    if constexpr (lanes<D> == 1) {
        out[0] = metrics[0], out[1] = metrics[1];
        return uint64_t(hn::AllTrue(d, choices[0])) + 2 * uint64_t(hn::AllTrue(d, choices[1]));
    } else {
        const auto lower = InterleaveLower(d, metrics[0], metrics[1]);
        const auto upper = InterleaveUpper(d, metrics[0], metrics[1]);
        if constexpr (lanes<D> == 8) // those two stay within 128 bits
            out[0] = lower, out[1] = upper;
        else
            out[0] = ConcatLowerLower(d, upper, lower), out[1] = ConcatUpperUpper(d, upper, lower);
        const hn::Repartition<uint8_t, D> bytes;
        const auto both = hn::OddEven(hn::BitCast(bytes, hn::VecFromMask(d, choices[1])),
                                      hn::BitCast(bytes, hn::VecFromMask(d, choices[0])));
        uint64_t bits = 0;
        hn::StoreMaskBits(bytes, hn::MaskFromVec(both), reinterpret_cast<uint8_t*>(&bits));
        return bits;
    }
}

/// Bit s of choices[t] is the oldest bit of the best state to come before state s.
template <class D>
void search(D d, const int16_t* levels, uint64_t* choices, size_t steps)
{
    constexpr size_t n = lanes<D>, half = butterflies / n;
    static const branch_signs signs;
    hn::Vec<D> metrics[2 * half], next[2 * half];
    for (auto& metric : metrics)
        metric = hn::Set(d, unreachable);
    metrics[0] = hn::IfThenZeroElse(hn::FirstN(d, 1), metrics[0]);

    for (size_t t = 0; t < steps; ++t) {
        const auto first = hn::Set(d, levels[2 * t]), second = hn::Set(d, levels[2 * t + 1]);
        uint64_t chosen = 0;
        BLOCKSPREAD_UNROLL
        for (size_t i = 0; i < half; ++i) {
            // Both polynomials take the newest and the oldest bit, so either turns both signs.
            const auto branch = hn::Add(hn::Mul(first, hn::LoadU(d, signs.of[0] + i * n)),
                                        hn::Mul(second, hn::LoadU(d, signs.of[1] + i * n)));
            const auto low = metrics[i], high = metrics[half + i];
            const hn::Vec<D> from_low[] = { hn::Add(low, branch), hn::Sub(low, branch) };
            const hn::Vec<D> from_high[] = { hn::Sub(high, branch), hn::Add(high, branch) };
            const hn::Vec<D> best[] = { hn::Max(from_low[0], from_high[0]),
                                        hn::Max(from_low[1], from_high[1]) };
            const hn::Mask<D> is_from_high[] = { hn::Gt(from_high[0], from_low[0]),
                                                 hn::Gt(from_high[1], from_low[1]) };
            chosen |= merge(d, best, is_from_high, next + 2 * i) << (2 * n * i);
        }
        choices[t] = chosen;
        BLOCKSPREAD_UNROLL
        for (size_t i = 0; i < 2 * half; ++i)
            metrics[i] = next[i];
        if (HWY_UNLIKELY((t + 1) % steps_without_overflow == 0)) {
            const auto common = hn::Set(d, hn::GetLane(metrics[0]));
            BLOCKSPREAD_UNROLL
            for (auto& metric : metrics)
                metric = hn::Sub(metric, common);
        }
    }
}

/// The latest 128 bits of a stream. In each word the earliest is lowest.
struct bit_stream {
    uint64_t word = 0, before = 0;

    void append(uint64_t next) { before = std::exchange(word, next); }

    /// The polynomial's highest bit is for no delay.
    HWY_INLINE uint64_t filtered(unsigned polynomial) const
    {
        uint64_t sum = (polynomial >> code_tail) ? word : 0;
        for (size_t delay = 1; delay <= code_tail; ++delay)
            if (polynomial >> (code_tail - delay) & 1)
                sum ^= word << delay | before >> (64 - delay);
        return sum;
    }
};

/// Bit t of each word says whether that part of pairs[t] is positive.
HWY_INLINE std::pair<uint64_t, uint64_t> signs_of(const sample* pairs, size_t count)
{
    uint64_t first = 0, second = 0;
    for_each_strip(hn::CappedTag<float, 8>(), count, [&](auto d, size_t t) BLOCKSPREAD_LAMBDA {
        const auto positive = [&](auto soft) BLOCKSPREAD_LAMBDA {
            uint8_t bits[8];
            hn::StoreMaskBits(d, hn::Gt(soft, hn::Zero(d)), bits);
            return uint64_t(bits[0]) << t;
        };
        const auto soft = load_samples(d, pairs + t);
        first |= positive(soft.re), second |= positive(soft.im);
    });
    return { first, second };
}

} // namespace

/// If the signs alone form a codeword, no path can be likelier. Writes its data, 64 steps to
/// a word, or gives up at the first word with a wrong sign.
bool read_codeword(const float* soft, uint64_t* words, size_t steps)
{
    bit_stream first, second, data;
    for (size_t t = 0; t < steps; t += 64) {
        const size_t count = std::min<size_t>(64, steps - t);
        const auto signs = signs_of(reinterpret_cast<const sample*>(soft) + t, count);
        first.append(signs.first);
        second.append(signs.second);
        // The tail's data is taken as zeros, so a path that ends elsewhere has a wrong sign.
        const size_t before_tail = steps - std::min(steps, t + code_tail);
        const auto lowest = [](size_t n) { return n < 64 ? (uint64_t(1) << n) - 1 : ~uint64_t(0); };
        data.append((first.filtered(inverses[0]) ^ second.filtered(inverses[1])) &
                    lowest(before_tail));
        const uint64_t wrong = (data.filtered(code_polynomials[0]) ^ first.word) |
                               (data.filtered(code_polynomials[1]) ^ second.word);
        if (wrong & lowest(count))
            return false;
        *words++ = data.word;
    }
    return true;
}

void find_paths(const float* soft, int16_t* levels, uint64_t* choices, size_t steps)
{
    quantise(soft, levels, 2 * steps);
    search(hn::CappedTag<int16_t, 16>(), levels, choices, steps);
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(read_codeword);
HWY_EXPORT(find_paths);

namespace {

uint8_t reversed(uint8_t bits)
{
    bits = uint8_t(bits << 4 | bits >> 4);
    bits = uint8_t((bits & 0x33) << 2 | (bits >> 2 & 0x33));
    return uint8_t((bits & 0x55) << 1 | (bits >> 1 & 0x55));
}

} // namespace

std::string viterbi(const float* soft, size_t count)
{
    const size_t steps = count + code_tail;
    thread_local std::vector<int16_t> levels;
    thread_local std::vector<uint64_t> memory; // for the codeword, or else the search
    levels.resize(std::max(levels.size(), 2 * steps));
    memory.resize(std::max(memory.size(), steps));
    std::string bytes((count + 7) / 8, 0);
    if (uint64_t* const words = memory.data();
        HWY_DYNAMIC_DISPATCH(read_codeword)(soft, words, steps)) {
        for (size_t i = 0; i < bytes.size(); ++i)
            bytes[i] = char(reversed(uint8_t(words[i / 8] >> i % 8 * 8)));
        return bytes;
    }

    uint64_t* const choices = memory.data();
    HWY_DYNAMIC_DISPATCH(find_paths)(soft, levels.data(), choices, steps);
    for (size_t bit = count, state = 0, byte = 0; bit-- > 0;) {
        const size_t oldest = choices[bit + code_tail] >> state & 1;
        state = state / 2 + (oldest << (code_tail - 1));
        byte = byte / 2 + (oldest << 7);
        bytes[bit / 8] = char(byte);
    }
    return bytes;
}

std::string hard_decisions(const float* soft, size_t count)
{
    std::string bytes(count / 8, 0);
    for (char& each : bytes) {
        unsigned byte = 0;
        for (size_t bit = 0; bit < 8; ++bit)
            byte = 2 * byte + (*soft++ > 0);
        each = char(byte);
    }
    return bytes;
}

} // namespace gr::blockspread::kernels
#endif

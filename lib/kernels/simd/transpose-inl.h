// SPDX-License-Identifier: GPL-3.0-or-later
//
// Moves consecutive blocks into the lanes of a tile and back, a strip of samples at a time.
//
// The widest exchange is left to loads and stores of half vectors, and most of the rest to
// shuffles of fixed pattern. Those run beside multiplications; general permutations do not.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_TRANSPOSE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_TRANSPOSE_INL_H
#undef BLOCKSPREAD_TRANSPOSE_INL_H
#else
#define BLOCKSPREAD_TRANSPOSE_INL_H
#endif

#include "simd/tile-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

constexpr size_t strip_samples = lanes<full> >= 16 ? 4 : lanes<full> >= 4 ? 2 : 1;

/// The real and the imaginary parts of each sample in turn.
using strip = hn::Vec<full>[2 * strip_samples];

/// Where each lane's block lies. Spare lanes repeat the last block.
template <class Sample>
struct lane_blocks {
    Sample* first;
    size_t pitch, count;

    HWY_INLINE auto strips_at(size_t start) const
    {
        return [*this, start](size_t lane)
                   HWY_ATTR { return floats(first + std::min(lane, count - 1) * pitch + start); };
    }
};

/// Copies the first `length` samples of each block.
inline HWY_NOINLINE void copy_blocks(
    const sample* from, size_t from_pitch, size_t count, size_t length, sample* to, size_t to_pitch)
{
    for (size_t block = 0; block < count; ++block)
        std::copy_n(from + block * from_pitch, length, to + block * to_pitch);
}

/// Hides how a value came about. Otherwise the compiler works out every lane's address ahead
/// of a loop, and runs out of registers.
HWY_INLINE uintptr_t opaque(uintptr_t value)
{
    asm("" : "+r"(value));
    return value;
}

/// The strips of a block for every lane, found with little arithmetic. A last strip that the
/// blocks do not fill lies in `edge`, which has room for one.
template <class Sample>
class strips_of
{
public:
    strips_of(lane_blocks<Sample> blocks, size_t length, sample* edge)
        : d_blocks(blocks), d_rest(length % strip_samples), d_whole(length - d_rest), d_edge(edge)
    {
    }

    HWY_INLINE auto strips_at(size_t start) const
    {
        // An x86 address adds one register, or its double, to another. So four lanes share one.
        const bool whole = start < d_whole;
        const auto top = opaque(uintptr_t(whole ? d_blocks.first + start : d_edge));
        const size_t pitch = opaque((whole ? d_blocks.pitch : strip_samples) * sizeof(sample));
        const size_t thrice = opaque(3 * pitch);
        return [=](size_t lane) BLOCKSPREAD_LAMBDA {
            const auto first = opaque(top + lane / 4 * 4 * pitch);
            const auto address = first + (lane % 4 == 3 ? thrice : lane % 4 * pitch);
            return floats(reinterpret_cast<Sample*>(address));
        };
    }

    HWY_INLINE void fill_edge() const
    {
        for (size_t i = 0; d_rest > 0 && i < strip_samples; ++i)
            for (size_t lane = 0; lane < lanes<full>; ++lane)
                d_edge[lane * strip_samples + i] = i < d_rest ? rest_of(lane)[i] : 0;
    }

    HWY_INLINE void empty_edge() const
    {
        for (size_t i = 0; i < d_rest; ++i)
            for (size_t lane = 0; lane < lanes<full>; ++lane)
                rest_of(lane)[i] = d_edge[lane * strip_samples + i];
    }

private:
    Sample* rest_of(size_t lane) const { return d_blocks.first + lane * d_blocks.pitch + d_whole; }

    lane_blocks<Sample> d_blocks;
    size_t d_rest, d_whole;
    sample* d_edge;
};

// With AVX-512, the even 128-bit quarters of v[i] and v[i + 4] are dealt to the first and the
// odd ones to the second, and back. Highway could only do that by masked shuffles, which take
// the multipliers' turns.
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
HWY_INLINE void deal_quarters(strip& v)
{
    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i < 4; ++i) {
        const __m512 a = v[i].raw, b = v[i + 4].raw;
        v[i].raw = _mm512_maskz_shuffle_f32x4(0xffff, a, b, 0x88);
        v[i + 4].raw = _mm512_maskz_shuffle_f32x4(0xffff, a, b, 0xdd);
    }
}

HWY_INLINE void merge_quarters(strip& v)
{
    const __m512i low = _mm512_setr_epi64(0, 1, 8, 9, 2, 3, 10, 11);
    const __m512i high = _mm512_setr_epi64(4, 5, 12, 13, 6, 7, 14, 15);
    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i < 4; ++i) {
        const __m512d a = _mm512_castps_pd(v[i].raw), b = _mm512_castps_pd(v[i + 4].raw);
        v[i].raw = _mm512_castpd_ps(_mm512_permutex2var_pd(a, low, b));
        v[i + 4].raw = _mm512_castpd_ps(_mm512_permutex2var_pd(a, high, b));
    }
}
#else
static_assert(strip_samples < 4, "only AVX-512 has vectors of four quarters");
HWY_INLINE void deal_quarters(strip&) {}
HWY_INLINE void merge_quarters(strip&) {}
#endif

/// Transposes the 4 by 4 floats in each 128 bits of each four vectors.
template <class D, size_t Size>
HWY_INLINE void transpose_squares(D d, hn::Vec<D> (&v)[Size])
{
    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i < Size; i += 4) {
        const auto a = InterleaveLower(d, v[i], v[i + 2]), b = InterleaveUpper(d, v[i], v[i + 2]);
        const auto c = InterleaveLower(d, v[i + 1], v[i + 3]);
        const auto e = InterleaveUpper(d, v[i + 1], v[i + 3]);
        v[i] = InterleaveLower(d, a, c);
        v[i + 1] = InterleaveUpper(d, a, c);
        v[i + 2] = InterleaveLower(d, b, e);
        v[i + 3] = InterleaveUpper(d, b, e);
    }
}

/// In memory, a wide strip's vector i is this lane's samples, and those of the fourth after it.
constexpr size_t lower_lane(size_t i) { return i + (i & 4); }

template <class D, class Blocks>
HWY_INLINE void load_strip(D d, Blocks in, size_t start, strip& v)
{
    constexpr size_t size = 2 * strip_samples;
    const auto row = in.strips_at(start);
    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i < size; ++i) {
        if constexpr (lanes<D> == 1)
            v[i] = hn::LoadU(d, row(0) + i);
        else if constexpr (lanes<D> == size)
            v[i] = hn::LoadU(d, row(i));
        else
            v[i] = Combine(d, hn::LoadU(hn::Half<D>(), row(lower_lane(i) + 4)),
                           hn::LoadU(hn::Half<D>(), row(lower_lane(i))));
    }
    deal_quarters(v);
    if constexpr (lanes<D> != 1)
        transpose_squares(d, v);
}

template <class D, class Blocks>
HWY_INLINE void store_strip(D d, strip& v, Blocks out, size_t start)
{
    constexpr size_t size = 2 * strip_samples;
    const auto row = out.strips_at(start);
    if constexpr (lanes<D> != 1)
        transpose_squares(d, v);
    merge_quarters(v);
    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i < size; ++i) {
        if constexpr (lanes<D> == 1) {
            hn::StoreU(v[i], d, row(0) + i);
        } else if constexpr (lanes<D> == size) {
            hn::StoreU(v[i], d, row(i));
        } else {
            const hn::Half<D> half;
            hn::StoreU(LowerHalf(half, v[i]), half, row(lower_lane(i)));
            hn::StoreU(UpperHalf(half, v[i]), half, row(lower_lane(i) + 4));
        }
    }
}

/// Fills entries [begin, end) of a tile with those samples of each lane's block.
inline void load_blocks(lane_blocks<const sample> in, size_t begin, size_t end, float* tile)
{
    constexpr size_t n = lanes<full>;
    if (end - begin < strip_samples) {
        for (size_t i = begin * entry_floats; i < end * entry_floats; ++i)
            tile[i] = in.strips_at(0)(i % n)[i / n];
        return;
    }
    for (size_t next = begin; next < end; next += strip_samples) {
        const size_t start = std::min(next, end - strip_samples);
        strip v;
        load_strip(full(), in, start, v);
        BLOCKSPREAD_UNROLL
        for (size_t i = 0; i < 2 * strip_samples; ++i)
            hn::Store(v[i], full(), tile + start * entry_floats + i * n);
    }
}

/// The inverse of load_blocks.
inline void store_blocks(const float* tile, size_t begin, size_t end, lane_blocks<sample> out)
{
    constexpr size_t n = lanes<full>;
    if (end - begin < strip_samples) {
        for (size_t i = begin * entry_floats; i < end * entry_floats; ++i)
            out.strips_at(0)(i % n)[i / n] = tile[i];
        return;
    }
    for (size_t next = begin; next < end; next += strip_samples) {
        const size_t start = std::min(next, end - strip_samples);
        strip v;
        BLOCKSPREAD_UNROLL
        for (size_t i = 0; i < 2 * strip_samples; ++i)
            v[i] = hn::Load(full(), tile + start * entry_floats + i * n);
        store_strip(full(), v, out, start);
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

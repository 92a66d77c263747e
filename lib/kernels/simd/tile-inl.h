// SPDX-License-Identifier: GPL-3.0-or-later
//
// A tile is an array of complex vectors, each the real parts of its lanes and then
// the imaginary parts. Lanes are independent problems (neighbouring samples, or
// consecutive blocks), so arithmetic on tiles is scalar code that never shuffles.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_TILE_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_TILE_INL_H
#undef BLOCKSPREAD_TILE_INL_H
#else
#define BLOCKSPREAD_TILE_INL_H
#endif

#include <gnuradio/blockspread/kernels/types.h>

#include <hwy/highway.h>

#include <algorithm>

#define BLOCKSPREAD_UNROLL _Pragma("GCC unroll 16")
/// For a lambda on vectors that must stay in registers.
#define BLOCKSPREAD_LAMBDA HWY_ATTR __attribute__((always_inline))
/// Whether this target serves only x86 processors that are too old for every other one in the
/// build. It then does without the variants that exist for speed alone, and compiles quickly.
#define BLOCKSPREAD_LAST_RESORT                                                                    \
    (HWY_ARCH_X86 && HWY_TARGET > HWY_SSSE3 && HWY_TARGETS != HWY_TARGET)

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using full = hn::ScalableTag<float>;

template <class D>
constexpr size_t lanes = hn::MaxLanes(D());

/// Floats in one entry of a tile of the widest vectors.
constexpr size_t entry_floats = 2 * lanes<full>;

/// Calls visit(i) for i < Count. Unlike a loop with a pragma, it leaves GCC no stray copies
/// of the arrays that it indexes, and no pragma to pass to the loop outside if Count is 1.
template <size_t Count, class Visit>
HWY_INLINE void unrolled(const Visit& visit)
{
    if constexpr (Count > 0) {
        unrolled<Count - 1>(visit);
        visit(std::integral_constant<size_t, Count - 1>());
    }
}

template <class D>
struct cvec {
    hn::Vec<D> re, im;
};

template <class D>
HWY_INLINE cvec<D> zero(D d)
{
    return { hn::Zero(d), hn::Zero(d) };
}

template <class D>
HWY_INLINE cvec<D> plus(cvec<D> a, cvec<D> b)
{
    return { hn::Add(a.re, b.re), hn::Add(a.im, b.im) };
}

template <class D>
HWY_INLINE cvec<D> minus(cvec<D> a, cvec<D> b)
{
    return { hn::Sub(a.re, b.re), hn::Sub(a.im, b.im) };
}

template <class D>
HWY_INLINE cvec<D> times(const std::complex<hn::TFromD<D>>& c, cvec<D> x)
{
    const auto re = hn::Set(D(), c.real()), im = hn::Set(D(), c.imag());
    return { hn::NegMulAdd(im, x.im, hn::Mul(re, x.re)), hn::MulAdd(im, x.re, hn::Mul(re, x.im)) };
}

/// c * x + sum
template <class D>
HWY_INLINE cvec<D> mul_add(const std::complex<hn::TFromD<D>>& c, cvec<D> x, cvec<D> sum)
{
    const auto re = hn::Set(D(), c.real()), im = hn::Set(D(), c.imag());
    return { hn::NegMulAdd(im, x.im, hn::MulAdd(re, x.re, sum.re)),
             hn::MulAdd(im, x.re, hn::MulAdd(re, x.im, sum.im)) };
}

template <class D>
HWY_INLINE cvec<D> mul_add(float c, cvec<D> x, cvec<D> sum)
{
    const auto factor = hn::Set(D(), c);
    return { hn::MulAdd(factor, x.re, sum.re), hn::MulAdd(factor, x.im, sum.im) };
}

/// j c x + sum
template <class D>
HWY_INLINE cvec<D> mul_add_turned(float c, cvec<D> x, cvec<D> sum)
{
    const auto factor = hn::Set(D(), c);
    return { hn::NegMulAdd(factor, x.im, sum.re), hn::MulAdd(factor, x.re, sum.im) };
}

template <class D>
HWY_INLINE cvec<D> get(D d, const float* tile, size_t i)
{
    const float* entry = tile + 2 * lanes<D> * i;
    return { hn::LoadU(d, entry), hn::LoadU(d, entry + lanes<D>) };
}

template <class D>
HWY_INLINE void put(float* tile, size_t i, cvec<D> value)
{
    float* entry = tile + 2 * lanes<D> * i;
    hn::StoreU(value.re, D(), entry);
    hn::StoreU(value.im, D(), entry + lanes<D>);
}

HWY_INLINE const float* floats(const sample* samples)
{
    return reinterpret_cast<const float*>(samples);
}

HWY_INLINE float* floats(sample* samples) { return reinterpret_cast<float*>(samples); }

/// Neighbouring samples, one a lane.
template <class D>
HWY_INLINE cvec<D> load_samples(D d, const sample* samples)
{
    cvec<D> value;
    hn::LoadInterleaved2(d, floats(samples), value.re, value.im);
    return value;
}

template <class D>
HWY_INLINE void store_samples(sample* samples, cvec<D> value)
{
    hn::StoreInterleaved2(value.re, value.im, D(), floats(samples));
}

/// Covers [0, width) by calls of strip(tag, start). The last strip may overlap its
/// neighbour; narrower vectors serve where even one would not fit.
template <class D, class Strip>
HWY_INLINE void for_each_strip(D d, size_t width, const Strip& strip)
{
    if (width >= lanes<D>) {
        for (size_t start = 0; start < width; start += lanes<D>)
            strip(d, std::min(start, width - lanes<D>));
    } else if constexpr (lanes<D> != 1) {
        constexpr size_t narrower = lanes<D> >= 8 ? lanes<D> / 2 : 1;
        for_each_strip(hn::CappedTag<float, narrower>(), width, strip);
    }
}

template <size_t Rows, class D, class Weight, class Load, class Store>
HWY_INLINE void multiply_rows(
    D d, const Weight* matrix, size_t first, size_t columns, const Load& load, const Store& store)
{
    cvec<D> sums[Rows];
    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i < Rows; ++i)
        sums[i] = zero(d);
    for (size_t column = 0; column < columns; ++column) {
        const cvec<D> x = load(column);
        BLOCKSPREAD_UNROLL
        for (size_t i = 0; i < Rows; ++i)
            sums[i] = mul_add(matrix[(first + i) * columns + column], x, sums[i]);
    }
    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i < Rows; ++i)
        store(first + i, sums[i]);
}

/// Of a matrix, to hide the FMA latency.
constexpr size_t rows_at_once = 4;

/// store(i, sum_j matrix[i][j] * load(j))
template <class D, class Weight, class Load, class Store>
HWY_INLINE void multiply(
    D d, const Weight* matrix, size_t rows, size_t columns, const Load& load, const Store& store)
{
    size_t row = 0;
    for (; row + rows_at_once <= rows; row += rows_at_once)
        multiply_rows<rows_at_once>(d, matrix, row, columns, load, store);
    for (; row < rows; ++row)
        multiply_rows<1>(d, matrix, row, columns, load, store);
}

/// out = matrix * in, on tiles of the widest vectors.
inline void
multiply_tile(const sample* matrix, size_t rows, size_t columns, const float* in, float* out)
{
    multiply(
        full(), matrix, rows, columns, [&](size_t j) HWY_ATTR { return get(full(), in, j); },
        [&](size_t i, cvec<full> sum) HWY_ATTR { put(out, i, sum); });
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

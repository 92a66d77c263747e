// SPDX-License-Identifier: GPL-3.0-or-later
//
// Arithmetic on whole rows of complex numbers, for the transforms. A row is made of packed
// vectors, as samples lie in memory; on a target with one lane, of cvec.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_ROWS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_ROWS_INL_H
#undef BLOCKSPREAD_ROWS_INL_H
#else
#define BLOCKSPREAD_ROWS_INL_H
#endif

#include "simd/tile-inl.h"

#include <array>

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

/// Neighbouring samples, with real and imaginary parts in turn.
template <class D>
struct packed {
    hn::Vec<D> parts;
};

template <class D>
HWY_INLINE packed<D> plus(packed<D> a, packed<D> b)
{
    return { hn::Add(a.parts, b.parts) };
}

template <class D>
HWY_INLINE packed<D> minus(packed<D> a, packed<D> b)
{
    return { hn::Sub(a.parts, b.parts) };
}

template <class D>
HWY_INLINE packed<D> times(float c, packed<D> x)
{
    return { hn::Mul(hn::Set(D(), c), x.parts) };
}

template <class D>
HWY_INLINE cvec<D> times(float c, cvec<D> x)
{
    return { hn::Mul(hn::Set(D(), c), x.re), hn::Mul(hn::Set(D(), c), x.im) };
}

template <class D>
HWY_INLINE packed<D> mul_add(float c, packed<D> x, packed<D> sum)
{
    return { hn::MulAdd(hn::Set(D(), c), x.parts, sum.parts) };
}

/// j x. The compiler folds the change of sign into the addition that follows.
template <class D>
HWY_INLINE packed<D> turned(packed<D> x)
{
    return { hn::Mul(Reverse2(D(), x.parts), OddEven(hn::Set(D(), 1), hn::Set(D(), -1))) };
}

template <class D>
HWY_INLINE cvec<D> turned(cvec<D> x)
{
    return { hn::Mul(x.im, hn::Set(D(), -1)), x.re };
}

/// j c x + sum. The change of sign goes into c, which is the same all along a row.
template <class D>
HWY_INLINE packed<D> mul_add_turned(float c, packed<D> x, packed<D> sum)
{
    const auto factor = hn::Mul(hn::Set(D(), c), OddEven(hn::Set(D(), 1), hn::Set(D(), -1)));
    return { hn::MulAdd(factor, Reverse2(D(), x.parts), sum.parts) };
}

template <class D>
HWY_INLINE packed<D> times(sample c, packed<D> x)
{
    return mul_add_turned(c.imag(), x, times(c.real(), x));
}

template <class D>
HWY_INLINE packed<D> mul_add(sample c, packed<D> x, packed<D> sum)
{
    return mul_add_turned(c.imag(), x, mul_add(c.real(), x, sum));
}

/// How a kind of vector lies in a row.
template <class Vector>
struct layout;

template <class D>
struct layout<cvec<D>> {
    static constexpr size_t floats = 2 * lanes<D>;
    static HWY_INLINE cvec<D> load(const float* at) { return get(D(), at, 0); }
    static HWY_INLINE void store(float* at, cvec<D> value) { put(at, 0, value); }
};

template <class D>
struct layout<packed<D>> {
    static constexpr size_t floats = lanes<D>;
    static HWY_INLINE packed<D> load(const float* at) { return { hn::LoadU(D(), at) }; }
    static HWY_INLINE void store(float* at, packed<D> value) { hn::StoreU(value.parts, D(), at); }
};

template <class Float>
struct rows_at {
    Float* first;
    size_t pitch;

    Float* operator[](size_t row) const { return first + row * pitch; }
    rows_at from(size_t row) const { return { (*this)[row], pitch }; }
    rows_at every(size_t step) const { return { first, pitch * step }; }
    operator rows_at<const float>() const { return { first, pitch }; }
};

/// Row i is rows[numbers[i * step]].
template <class Float>
struct listed_rows {
    rows_at<Float> rows;
    const uint32_t* numbers;
    size_t step = 1;

    Float* operator[](size_t row) const { return rows[numbers[row * step]]; }
    listed_rows from(size_t row) const { return { rows, numbers + row * step, step }; }
    listed_rows every(size_t count) const { return { rows, numbers, step * count }; }
};

/// The first rows, ready for a loop. As any store of a vector might change a list, the
/// compiler would not look them up ahead of it.
template <size_t Count, class Float>
HWY_INLINE std::array<Float*, Count> looked_up(listed_rows<Float> rows)
{
    std::array<Float*, Count> found;
    unrolled<Count>([&](size_t row) { found[row] = rows[row]; });
    return found;
}

template <size_t Count, class Float>
HWY_INLINE rows_at<Float> looked_up(rows_at<Float> rows)
{
    return rows;
}

/// The operations on rows of `width` floats, which is at least one vector. The last vector
/// of a row may overlap its neighbour, so no result may take the place of its own input.
template <class Vector>
struct row_format {
    using at = layout<Vector>;
    size_t width;

    template <class Visit>
    HWY_INLINE void for_each_vector(const Visit& visit) const
    {
        const size_t last = width - at::floats;
        for (size_t start = 0; start < last + at::floats; start += at::floats)
            visit(std::min(start, last));
    }

    /// out = c x
    HWY_INLINE void scale(sample c, const float* x, float* out) const
    {
        for_each_vector([=](size_t i)
                            BLOCKSPREAD_LAMBDA { at::store(out + i, times(c, at::load(x + i))); });
    }

    /// out = a + c b
    HWY_INLINE void add(const float* a, sample c, const float* b, float* out) const
    {
        for_each_vector([=](size_t i) BLOCKSPREAD_LAMBDA {
            at::store(out + i, mul_add(c, at::load(b + i), at::load(a + i)));
        });
    }

    /// sum = a + c b, and difference = a - c b
    HWY_INLINE void
    add_and_subtract(const float* a, sample c, const float* b, float* sum, float* difference) const
    {
        for_each_vector([=](size_t i) BLOCKSPREAD_LAMBDA {
            const Vector x = at::load(a + i), y = times(c, at::load(b + i));
            at::store(sum + i, plus(x, y));
            at::store(difference + i, minus(x, y));
        });
    }

    /// Calls change(v) on each column v of `Size` rows, in registers.
    template <size_t Size, class In, class Out, class Change>
    HWY_INLINE void columns(In in, Out out, const Change& change) const
    {
        const auto from = looked_up<Size>(in);
        const auto to = looked_up<Size>(out);
        for_each_vector([&](size_t i) BLOCKSPREAD_LAMBDA {
            Vector v[Size];
            unrolled<Size>([&](auto row) BLOCKSPREAD_LAMBDA { v[row] = at::load(from[row] + i); });
            change(v);
            unrolled<Size>([&](auto row) BLOCKSPREAD_LAMBDA { at::store(to[row] + i, v[row]); });
        });
    }
};

// The kinds of vector that rows are made of.
using wide_vector = std::conditional_t<HWY_TARGET == HWY_SCALAR, cvec<full>, packed<full>>;
using two_samples = packed<hn::CappedTag<float, 4>>;
using one_sample = packed<hn::CappedTag<float, 2>>;

/// Calls use(format) with the widest format that fits rows of so many samples.
template <class Use>
HWY_INLINE void with_sample_rows(size_t samples, const Use& use)
{
    const size_t width = 2 * samples;
#if HWY_TARGET == HWY_SCALAR
    use(row_format<wide_vector>{ width });
#else
    if (width >= lanes<full>)
        return use(row_format<wide_vector>{ width });
    if (width >= 4)
        return use(row_format<two_samples>{ width });
    use(row_format<one_sample>{ width });
#endif
}

/// Calls pass(number, from, to) `count` times, to get from `in` to `out` by way of the
/// first 2 * size rows of `work`.
template <class Pass>
HWY_INLINE void chain_passes(size_t count,
                             size_t size,
                             rows_at<const float> in,
                             rows_at<float> out,
                             rows_at<float> work,
                             const Pass& pass)
{
    for (size_t number = 0; number < count; ++number) {
        const rows_at<float> to = number + 1 == count ? out : work.from(number % 2 * size);
        pass(number, in, to);
        in = to;
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

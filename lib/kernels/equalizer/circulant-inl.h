// SPDX-License-Identifier: GPL-3.0-or-later
//
// Equalizers that work by FFT, with consecutive blocks in the lanes.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_CIRCULANT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_CIRCULANT_INL_H
#undef BLOCKSPREAD_CIRCULANT_INL_H
#else
#define BLOCKSPREAD_CIRCULANT_INL_H
#endif

#include "equalizer/tile_job-inl.h"
#include "fft/butterfly-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

/// With the parts swapped before and after, a forward DFT is the inverse one.
HWY_INLINE cvec<full> swapped(cvec<full> x) { return { x.im, x.re }; }

/// Multiplies a tile by a circulant matrix. Each pass splits its entries into `radix` shorter
/// transforms and, once those are done, joins them again, so short ones stay in the cache.
class convolver
{
public:
    convolver(const circulant& matrix, const tile_job& job)
        : d_matrix(matrix),
          d_tile(job.tile),
          d_output{ uintptr_t(job.out.first) },
          d_upcoming{ job.upcoming },
          d_unfetched(ptrdiff_t(job.plan.samples * entry_floats))
    {
    }

    void run() { descend(d_matrix.fft->passes.data(), 0, 1); }

private:
    using pass = scrambled_fft::pass;
    enum class way { split, weigh, join };

    /// Does `count` neighbouring transforms, from entry `first` on, of which `at` is the top.
    void descend(const pass* at, size_t first, size_t count)
    {
        if (at->span == 1)
            return columns<way::weigh>(*at, first, count);
        for (; count > 0; --count, first += at->radix * at->span) {
            columns<way::split>(*at, first, at->span);
            descend(at + 1, first, at->radix);
            columns<way::join>(*at, first, at->span);
        }
    }

    template <way Way, size_t Radix = scrambled_fft::largest_radix>
    HWY_NOINLINE HWY_FLATTEN void columns(const pass& at, size_t first, size_t count)
    {
        if constexpr (Radix > 2)
            if (at.radix != Radix)
                return columns<Way, Radix - 1>(at, first, count);

        const full d;
        const size_t span = Way == way::weigh ? 1 : at.span;
        const sample* factors = Way == way::weigh ? &d_matrix.weights[first] : at.twiddles.data();
        const auto roots = at.roots;
        float* tile = d_tile + first * entry_floats;
        for (size_t column = 0; column < count; ++column) {
            fetch_ahead<Radix * entry_floats / 2>();
            cvec<full> v[Radix];
            unrolled<Radix>([&](auto i) HWY_ATTR {
                v[i] = get(d, tile, i * span);
                if (Way == way::join)
                    v[i] = swapped(v[i]);
            });
            if (Way != way::join)
                butterfly(v, roots.data());
            if (Way == way::weigh) {
                unrolled<Radix>([&](auto i) HWY_ATTR { v[i] = swapped(times(*factors++, v[i])); });
            } else if (column > 0) {
                unrolled<Radix - 1>([&](auto i)
                                        HWY_ATTR { v[i + 1] = times(*factors++, v[i + 1]); });
            }
            if (Way != way::split)
                butterfly(v, roots.data());
            unrolled<Radix>([&](auto i) HWY_ATTR {
                put(tile, i * span, Way == way::split ? v[i] : swapped(v[i]));
            });
            tile += (Way == way::weigh ? Radix : 1) * entry_floats;
        }
    }

    template <size_t Floats>
    HWY_INLINE void fetch_ahead()
    {
        if (d_unfetched > 0) {
            d_output.fetch<Floats>();
            d_upcoming.fetch<Floats>();
            d_unfetched -= ptrdiff_t(Floats);
        }
    }

    const circulant& d_matrix;
    float* d_tile;
    fetcher d_output, d_upcoming;
    ptrdiff_t d_unfetched; ///< floats
};

/// Fills the tile up with zeros from entry `count` on, and multiplies it by the matrix.
inline void convolve(const circulant& matrix, size_t count, const tile_job& job)
{
    for (size_t t = count; t < matrix.size(); ++t)
        put(job.tile, t, zero(full()));
    convolver(matrix, job).run();
}

inline void apply(const spectral_filter& filter, const tile_job& job)
{
    const size_t size = job.plan.block_len;
    float* const tile = job.tile;
    load_blocks(job.in, 0, job.plan.samples, tile);
    for (size_t t = job.plan.samples; t-- > size;)
        put(tile, t - size, plus(get(full(), tile, t - size), get(full(), tile, t)));
    convolve(filter.matrix, size, job);
    store_blocks(tile, 0, size, job.out);
}

/// Works inwards from both ends of the block, a strip of each at a time.
HWY_NOINLINE HWY_FLATTEN inline void correct(const padded_filter& filter, const tile_job& job)
{
    const full d;
    const size_t block_len = job.plan.block_len, size = filter.matrix.size();
    const size_t pairs = filter.pairs;
    const float* const tile = job.tile;
    float* const paired = job.tile + size * entry_floats;
    const auto out = job.out;
    const auto* weights = filter.corrections.data();
    const float* const gains = filter.gains.data();
    for (size_t p = 0; p < pairs; ++p) {
        const auto a = get(d, tile, block_len + p), b = get(d, tile, size - 1 - p);
        put(paired, 2 * p, plus(a, b));
        put(paired, 2 * p + 1, minus(a, b));
    }
    for (size_t k = 0; 2 * k < block_len; k += strip_samples) {
        cvec<full> shared[strip_samples], opposed[strip_samples];
        unrolled<strip_samples>([&](auto j) HWY_ATTR { shared[j] = opposed[j] = zero(d); });
        for (size_t p = 0; p < pairs; ++p) {
            const auto sum = get(d, paired, 2 * p), difference = get(d, paired, 2 * p + 1);
            unrolled<strip_samples>([&](auto j) HWY_ATTR {
                const auto& w = weights[p * filter.gains.size() + k + j];
                shared[j] = mul_add(w.of_sum.real(), sum, shared[j]);
                shared[j] = mul_add_turned(w.of_difference.imag(), difference, shared[j]);
                opposed[j] = mul_add(w.of_difference.real(), difference, opposed[j]);
                opposed[j] = mul_add_turned(w.of_sum.imag(), sum, opposed[j]);
            });
        }
        strip front, back;
        unrolled<strip_samples>([&](auto j) HWY_ATTR {
            const auto x = mul_add(gains[k + j], get(d, tile, k + j), plus(shared[j], opposed[j]));
            const auto y = mul_add(gains[k + j], get(d, tile, block_len - 1 - k - j),
                                   minus(shared[j], opposed[j]));
            constexpr size_t mirror = strip_samples - 1 - j;
            front[2 * j] = x.re, front[2 * j + 1] = x.im;
            back[2 * mirror] = y.re, back[2 * mirror + 1] = y.im;
        });
        store_strip(d, front, out, k);
        store_strip(d, back, out, block_len - strip_samples - k);
    }
}

inline void apply(const padded_filter& filter, const tile_job& job)
{
    load_blocks(job.in, 0, filter.samples, job.tile);
    convolve(filter.matrix, filter.samples, job);
    correct(filter, job);
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

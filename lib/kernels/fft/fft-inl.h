// SPDX-License-Identifier: GPL-3.0-or-later
//
// Stockham's FFT down the columns of an array, one transform a lane. FFTW would need its
// data rearranged, and a planner that GNU Radio's own blocks do not share safely.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_FFT_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_FFT_INL_H
#undef BLOCKSPREAD_FFT_INL_H
#else
#define BLOCKSPREAD_FFT_INL_H
#endif

#include "fft/fft_plan.h"
#include "simd/rows-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

/// What the outputs of one short DFT are multiplied by, besides the gain.
struct output_factors {
    const sample* first;
    size_t step; ///< 0 if all are 1

    sample operator[](size_t k) const { return first[k * step]; }
};

/// A pass, and what it does to its outputs. The last has no twiddles, so it can take weights.
struct pass_job {
    const fft_plan::pass& pass;
    const sample* roots; ///< the plan's
    const sample* weights;
    float gain;

    /// Calls transform(from, to, factors) for each short DFT.
    template <class In, class Out, class Transform>
    HWY_INLINE void for_each_butterfly(In in, Out out, const Transform& transform) const
    {
        const size_t span = pass.span, parts = pass.parts, radix = pass.radix;
        for (size_t turn = 0; turn < span; turn += parts)
            for (size_t part = 0; part < parts; ++part)
                transform(in.from(part + turn).every(span),
                          out.from(part + turn * radix).every(parts),
                          weights ? output_factors{ weights + part, parts }
                                  : output_factors{ roots, turn });
    }
};

/// A pass whose radix is one of unrolled_radices, up to Widest. It is defined in passes-inl.h, and
/// compiled in files of its own, as it takes the compiler much time and memory.
template <size_t Widest, class Vector, class In, class Out>
void unrolled_pass(row_format<Vector> format, const pass_job& job, const In& in, const Out& out);

/// The odd butterfly for a radix that outgrows the registers, as a product by its matrix.
/// Calls store(k, output) at least once for each.
template <class Load, class Store>
HWY_INLINE void direct_butterfly(const fft_plan::pass& pass, const Load& load, const Store& store)
{
    using Vector = decltype(load(0));
    constexpr size_t group = 4; // 8 running sums hide the multipliers' latency
    const size_t size = pass.radix, half = size / 2;
    const Vector first = load(0);
    Vector total = first, sums[largest_direct_radix / 2], differences[largest_direct_radix / 2];
    for (size_t i = 0; i < half; ++i) {
        const Vector a = load(i + 1), b = load(size - 1 - i);
        sums[i] = plus(a, b), differences[i] = minus(a, b);
        total = plus(total, sums[i]);
    }
    store(0, total);
    for (size_t next = 0; next < half; next += group) {
        const size_t start = std::min(next, half - group);
        Vector cosines[group], sines[group];
        unrolled<group>(
            [&](auto j) BLOCKSPREAD_LAMBDA { cosines[j] = first, sines[j] = times(0.0f, first); });
        for (size_t i = 0; i < half; ++i) {
            const sample* const roots = &pass.matrix[i * half + start];
            unrolled<group>([&](auto j) BLOCKSPREAD_LAMBDA {
                cosines[j] = mul_add(roots[j].real(), sums[i], cosines[j]);
                sines[j] = mul_add(roots[j].imag(), differences[i], sines[j]);
            });
        }
        unrolled<group>([&](auto j) BLOCKSPREAD_LAMBDA {
            const size_t k = start + j + 1;
            store(k, plus(cosines[j], turned(sines[j])));
            store(size - k, minus(cosines[j], turned(sines[j])));
        });
    }
}

template <class Vector>
HWY_NOINLINE void direct_pass(row_format<Vector> format,
                              const pass_job job,
                              listed_rows<const float> in,
                              listed_rows<float> out)
{
    using at = layout<Vector>;
    job.for_each_butterfly(
        in, out, [&](auto from, auto to, output_factors factors) BLOCKSPREAD_LAMBDA {
            format.for_each_vector([&](size_t i) BLOCKSPREAD_LAMBDA {
                const auto load = [&](size_t row)
                                      BLOCKSPREAD_LAMBDA { return at::load(from[row] + i); };
                const auto store = [&](size_t k, Vector v) BLOCKSPREAD_LAMBDA {
                    at::store(to[k] + i,
                              factors.step ? times(job.gain * factors[k], v) : times(job.gain, v));
                };
                direct_butterfly(job.pass, load, store);
            });
        });
}

/// What the first and last passes do on the side, so that Rader's algorithm needs none of its
/// own. Any may be null.
struct fft_extras {
    const uint32_t *in_rows, *out_rows;
    const sample* weights; ///< of the outputs
};

template <class Vector>
void fft(row_format<Vector> format,
         const fft_plan& plan,
         float gain,
         rows_at<const float> in,
         rows_at<float> out,
         rows_at<float> work,
         const fft_extras& extras = {});

/// Its inputs are never listed, as a rader_plan starts with a small factor.
template <class Vector>
HWY_NOINLINE void rader_pass(row_format<Vector> format,
                             const pass_job& job,
                             rows_at<const float> in,
                             listed_rows<float> out,
                             rows_at<float> work)
{
    const rader_plan& rader = *job.pass.rader;
    const size_t size = rader.fft.size();
    const rows_at<float> bins = work, spare = bins.from(size + 1), rest = spare.from(size + 1);
    const fft_extras forth{ rader.order.data(), rader.bin_rows.data(), rader.spectrum.data() };
    const fft_extras back{ nullptr, rader.order.data(), nullptr };
    const bool alone = job.pass.parts * job.pass.span == 1;
    job.for_each_butterfly(in, out,
                           [&](auto from, auto to, output_factors factors) BLOCKSPREAD_LAMBDA {
                               const rows_at<float> result = alone ? out.rows : spare;
                               fft(format, rader.fft, 1, from, bins, rest, forth);
                               // Bin 0, in the last row, is the sum of all inputs but the first,
                               // over -size.
                               format.add(from[0], 1, bins[size], bins[0]);
                               format.add(from[0], -float(size), bins[size], rest[0]);
                               format.scale(job.gain, rest[0], result[0]);
                               fft(format, rader.fft, job.gain, bins, result, rest, back);
                               for (size_t k = 0; !alone && k <= size; ++k)
                                   format.scale(factors[k], result[k], to[k]);
                           });
}

/// out = gain * DFT(in). `work` has plan.room() rows.
template <class Vector>
void fft(row_format<Vector> format,
         const fft_plan& plan,
         float gain,
         rows_at<const float> in,
         rows_at<float> out,
         rows_at<float> work,
         const fft_extras& extras)
{
    const size_t count = plan.passes.size();
    const uint32_t* const in_order = plan.in_order.data();
    if (count == 0)
        format.scale(gain, in[0], out[0]);
    chain_passes(
        count, plan.size(), in, out, work, [&](size_t i, auto from, auto to) BLOCKSPREAD_LAMBDA {
            const bool first = i == 0, last = i + 1 == count;
            const pass_job job{ plan.passes[i], plan.roots.data(), last ? extras.weights : nullptr,
                                last ? gain : 1 };
            const listed_rows<const float> inputs{ from, first && extras.in_rows ? extras.in_rows
                                                                                 : in_order };
            const listed_rows<float> outputs{ to, last && extras.out_rows ? extras.out_rows
                                                                          : in_order };
            if (job.pass.rader)
                rader_pass(format, job, from, outputs, work.from(2 * plan.size()));
            else if (!job.pass.matrix.empty())
                direct_pass(format, job, inputs, outputs);
            else if constexpr (layout<Vector>::floats < lanes<full> || BLOCKSPREAD_LAST_RESORT)
                unrolled_pass<unrolled_radices[0]>(format, job, inputs,
                                                   outputs); // too rare for two
            else if (inputs.numbers != in_order || outputs.numbers != in_order)
                unrolled_pass<rader_plan::widest>(format, job, inputs, outputs);
            else
                unrolled_pass<unrolled_radices[0]>(format, job, from, to);
        });
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

// SPDX-License-Identifier: GPL-3.0-or-later
//
// The FFT's passes of small radix, whose butterflies stay in registers.

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_PASSES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_PASSES_INL_H
#undef BLOCKSPREAD_PASSES_INL_H
#else
#define BLOCKSPREAD_PASSES_INL_H
#endif

#include "fft/butterfly-inl.h"
#include "fft/fft-inl.h"

/// Compiles unrolled_pass for one kind of vector, and for rows that are `rows_at` or `listed_rows`.
#define BLOCKSPREAD_COMPILE_PASSES(widest, Vector, Rows)                                           \
    template void unrolled_pass<widest>(row_format<Vector>, const pass_job&,                       \
                                        const Rows<const float>&, const Rows<float>&)

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

template <size_t Radix, class Vector, class In, class Out>
static HWY_NOINLINE void
pass_of_radix(row_format<Vector> format, const pass_job& job, const In& in, const Out& out)
{
    const float gain = job.gain;
    const bool weighted = std::is_same_v<Out, listed_rows<float>> && job.weights;
    sample roots[Radix];
    unrolled<Radix>([&](size_t i) { roots[i] = job.roots[i * job.pass.span]; });
    job.for_each_butterfly(
        in, out, [&](auto from, auto to, output_factors factors) BLOCKSPREAD_LAMBDA {
            format.template columns<Radix>(from, to, [&](Vector(&v)[Radix]) BLOCKSPREAD_LAMBDA {
                butterfly(v, roots);
                if (weighted)
                    v[0] = times(factors[0], v[0]);
                if (factors.step != 0)
                    unrolled<Radix - 1>([&](auto i) BLOCKSPREAD_LAMBDA {
                        v[i + 1] = times(factors[i + 1], v[i + 1]);
                    });
                if (gain != 1)
                    unrolled<Radix>([&](auto k) BLOCKSPREAD_LAMBDA { v[k] = times(gain, v[k]); });
            });
        });
}

template <size_t Widest, class Vector, class In, class Out>
void unrolled_pass(row_format<Vector> format, const pass_job& job, const In& in, const Out& out)
{
    unrolled<std::size(unrolled_radices)>(
        [&, wanted = job.pass.radix](auto choice) BLOCKSPREAD_LAMBDA {
            constexpr size_t radix = unrolled_radices[choice];
            if constexpr (radix <= Widest)
                if (radix == wanted)
                    pass_of_radix<radix>(format, job, in, out);
        });
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fft_plan.h"

#include <variant>

namespace gr::blockspread::kernels {

/// Matched filter, forward and back substitution, in the order the kernel reads them.
/// Each step adds its value, times a weight, to the `order` symbols still pending.
template <class Real>
struct banded_filter {
    size_t order;
    /// For each sample: order + 1 weights of the sample, then `order` of the result.
    std::vector<std::complex<Real>> forward;
    /// For each symbol, last first: `order` weights of the result.
    std::vector<std::complex<Real>> backward;
};

/// For a cyclic prefix: a weight for each DFT bin.
struct spectral_filter {
    fft_plan fft;
    std::vector<sample> weights;
};

/// For correlated noise: the whole equalizer, [symbol][sample].
struct matrix_filter {
    std::vector<sample> matrix;
};

struct equalizer_plan {
    size_t block_len;
    size_t samples;
    std::variant<banded_filter<float>, banded_filter<double>, spectral_filter, matrix_filter>
        filter;
    std::vector<double> symbol_noise_var;
};

void run(const equalizer_plan& plan, const sample* in, sample* out, size_t blocks);

} // namespace gr::blockspread::kernels

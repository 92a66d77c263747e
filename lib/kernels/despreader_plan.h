// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fft_plan.h"
#include <gnuradio/blockspread/kernels/despreader.h>

namespace gr::blockspread::kernels {

/// A correlator, with the cheapest way to compute it.
struct correlator_plan : correlator {
    enum class route { complex_product, real_product, walsh, dft };

    route by = route::complex_product;
    std::vector<float> real_weights;

    // For the transforms: user u gets gains[u] times output bins[u]. A DFT may be one
    // shorter than `rows`; the last row then folds onto the first.
    std::vector<size_t> bins;
    std::vector<sample> gains;
    bool all_in_order = false; ///< every bin is its user's number, at one gain
    fft_plan fft;
};

struct despreader_plan {
    block_shape shape;
    size_t users;
    std::vector<correlator_plan> correlators;
    std::vector<sample> matrix; ///< in place of the correlators
};

void run(const despreader_plan& plan, const sample* chips, sample* const* out, size_t blocks);

} // namespace gr::blockspread::kernels

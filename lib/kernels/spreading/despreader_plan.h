// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fft/fft_plan.h"
#include <gnuradio/blockspread/kernels/despreader.h>

namespace gr::blockspread::kernels {

/// Sums of rows, built up two at a time so that users share those they have in common.
/// Operands below the correlator's `rows` are its inputs; the rest are working rows.
struct sum_network {
    /// result = first + factor * second, and opposite = first - factor * second
    struct step {
        size_t result, first, second;
        sample factor;
        size_t opposite = 0; ///< 0 if no user needs it
    };

    std::vector<step> steps;
    size_t sums = 0; ///< results and opposites
    size_t room = 0; ///< working rows
};

/// A correlator, with the cheapest way to compute it.
struct correlator_plan : correlator {
    enum class route { complex_product, real_product, walsh, dft, shared_sums };

    route by = route::complex_product;
    std::vector<float> real_weights;

    // For all but the products: user u gets gains[u] times output bins[u]. A DFT may be one
    // shorter than `rows`; the last row then folds onto the first.
    std::vector<size_t> bins;
    std::vector<sample> gains;
    bool all_in_order = false; ///< every bin is its user's number, at one real gain
    fft_plan fft;
    sum_network network;
};

struct despreader_plan {
    block_shape shape;
    size_t users;
    std::vector<correlator_plan> correlators;
    std::vector<sample> matrix; ///< in place of the correlators
};

/// Writes each block's samples `out_pitch` after the last one's.
void run(const despreader_plan& plan,
         const sample* chips,
         sample* const* out,
         size_t out_pitch,
         size_t blocks);

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
//
// Equalizers are designed in double precision. The arithmetic is in equalizer_simd.cc.
#pragma once

#include "equalizer/banded.h"
#include "equalizer/plan.h"
#include <gnuradio/blockspread/kernels/equalizer.h>

namespace gr::blockspread::kernels {

/// Here the rounding of the complex64 input alone is as large as the symbols.
constexpr double largest_condition = 1e14;

/// The problem for taps scaled to unit norm, so that no signal level is special.
struct problem {
    const block_model& model;
    const coefficients& points;
    coefficients taps;
    double norm;
    double noise_var;
    double symbol_energy;
    double loading; ///< v

    size_t order() const { return taps.size() - 1; }
    bool correlated_noise() const { return model.noise_precision.size() != model.samples(); }
};

// Each fills in the plan's filter and noise variances.

/// Solves the normal equations, with decision feedback if the plan has a slicer.
void design_least_squares(const problem& p, equalizer_plan& plan);
void design_spectral(const problem& p, equalizer_plan& plan);
void design_trellis(const problem& p, equalizer_plan& plan);

/// The linear equalizer in white noise, by FFT, from the factors of its normal equations and
/// each symbol's gain. There is none if it would be inexact, or no quicker than `rival_cost`
/// real multiplications a symbol.
std::optional<padded_filter> design_padded(const problem& p,
                                           const banded_ldl& ldl,
                                           const std::vector<double>& gains,
                                           double rival_cost);

} // namespace gr::blockspread::kernels

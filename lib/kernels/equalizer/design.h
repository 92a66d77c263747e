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

/// Keeps H^H W H definite where all antennas share a null, and is lost in complex64's rounding.
constexpr double least_loading = 1e-8;

/// The problem for taps scaled to unit norm, so that no signal level is special.
struct problem {
    const block_model& model;
    const coefficients& points;
    std::vector<coefficients> taps; ///< of each antenna that has any, all of one length
    double norm;
    double noise_var;
    double symbol_energy;
    double loading; ///< v

    size_t order() const { return taps[0].size() - 1; }
    bool combines() const { return taps.size() > 1; }
    bool correlated_noise() const { return model.noise_precision.size() != model.samples(); }
};

/// With one antenna, `plan` is the whole equalizer. With several, each has a linear filter of
/// its own, and their outputs are added. If the equalizer takes decisions, `plan` then takes
/// them on that sum. So the filters of one antenna serve for any number.
struct equalizer_design {
    equalizer_plan plan;
    size_t antennas;
    std::vector<size_t> live;             ///< the antennas whose taps are not all zero
    std::vector<equalizer_plan> branches; ///< one for each of those, if there are several
    size_t lead;                          ///< samples that `plan` expects ahead of the sum

    bool decides() const { return plan.feedback || std::holds_alternative<trellis>(plan.filter); }

    /// Takes the filter of the next live antenna.
    template <class Filter>
    void add(Filter filter, const std::optional<slicer>& feedback = {})
    {
        if (live.size() == 1)
            plan.filter = std::move(filter);
        else
            branches.push_back({ plan.block_len, plan.samples, std::move(filter), feedback, {} });
    }
};

/// Equalizes `job`, whose `in` is left aside for an input from each antenna.
void run(const equalizer_design& design, const sample* const* in_by_antenna, equalizer_job job);

// Each fills in the design's filters and noise variances.

/// Solves the normal equations, with decision feedback if the plan has a slicer.
void design_least_squares(const problem& p, equalizer_design& design);
void design_spectral(const problem& p, equalizer_design& design);
void design_trellis(const problem& p, equalizer_design& design);

/// Adds branches whose sum is D^(1/2) L^H s in white noise, with H^H W H = L D L^H.
/// Returns those factors. The blocks must be padded with zeros.
banded_matrix design_whitened_match(const problem& p, equalizer_design& design);

/// From a weight for each DFT bin of a block.
spectral_filter weigh_bins(const coefficients& weights);

/// The sum over the antennas of their taps' autocorrelation, as a circle of `size` lags.
coefficients autocorrelation(const problem& p, size_t size);

/// The linear equalizer in white noise, by FFT, from the first column of its normal equations'
/// inverse and each symbol's gain: a filter for each antenna. There are none if they would be
/// inexact, or no quicker than `rival_cost` real multiplications a symbol.
std::vector<padded_filter> design_padded(const problem& p,
                                         const coefficients& inverse_column,
                                         const std::vector<double>& gains,
                                         double rival_cost);

} // namespace gr::blockspread::kernels

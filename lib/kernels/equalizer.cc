// SPDX-License-Identifier: GPL-3.0-or-later
//
// Designs the equalizer, in double precision. The arithmetic is in equalizer_simd.cc.

#include "banded.h"
#include "equalizer_plan.h"
#include "require.h"
#include <gnuradio/blockspread/kernels/equalizer.h>

#include <algorithm>

namespace gr::blockspread::kernels {
namespace {

// The error of a solve is its precision times the condition number of H^H W H + v I.
constexpr double float_condition = 1e3;
// Here the rounding of the complex64 input alone is as large as the symbols.
constexpr double largest_condition = 1e14;

/// The problem for taps scaled to unit norm, so that no signal level is special.
struct problem {
    const block_model& model;
    coefficients taps;
    double norm;
    double noise_var;
    double loading; ///< v

    size_t order() const { return taps.size() - 1; }
};

problem
normalise(const block_model& model, const std::string& kind, coefficients taps, double noise_var)
{
    require(kind == "zf" || kind == "mmse", "equalizer is '", kind, "'; it must be 'zf' or 'mmse'");
    require(std::isfinite(noise_var) && noise_var >= 0, "noise_var is ", noise_var,
            "; it must be finite and at least 0");
    double energy = 0;
    for (size_t i = 0; i < taps.size(); ++i) {
        require(std::isfinite(taps[i].real()) && std::isfinite(taps[i].imag()), "tap ", i, " is ",
                taps[i], "; taps must be finite, not NaN or Inf");
        energy += std::norm(taps[i]);
    }
    while (!taps.empty() && taps.back() == 0.0)
        taps.pop_back();
    require(!taps.empty(), "the taps are all zero; at least one must not be");
    require(taps.size() <= model.guard + 1, "there are ", taps.size(), " taps; guard=", model.guard,
            " allows at most ", model.guard + 1);
    const double norm = std::sqrt(energy);
    require(norm >= 1e-30 && norm <= 1e30, "the taps have norm ", norm,
            "; it must be from 1e-30 to 1e30");

    for (auto& tap : taps)
        tap /= norm;
    // Beyond this MMSE is the matched filter, and its gain would be lost in rounding.
    const double loading = kind == "mmse" ? std::min(noise_var / energy, 1e8) : 0;
    return { model, std::move(taps), norm, noise_var / energy, loading };
}

/// Factors `gram` + v I, and returns the factors with each symbol's gain. Fills in
/// the plan's noise variances.
std::pair<banded_ldl, std::vector<double>>
solve_normal_equations(const problem& p, banded_matrix gram, equalizer_plan& plan)
{
    for (size_t k = 0; k < gram.size(); ++k)
        gram(k, k) += p.loading;
    banded_ldl ldl(std::move(gram));
    require(ldl.condition() <= largest_condition,
            "the channel is too ill-conditioned to invert at block_len=", plan.block_len,
            ": its condition number is ", std::sqrt(ldl.condition()), " and the limit ",
            std::sqrt(largest_condition),
            "; use 'mmse' with noise_var above 0, or a shorter block");

    std::vector<double> gains;
    for (const double inverse : ldl.inverse_diagonal()) {
        gains.push_back(1 - p.loading * inverse);
        plan.symbol_noise_var.push_back(p.noise_var * inverse / gains.back());
    }
    return { std::move(ldl), std::move(gains) };
}

/// Lays out the factors for the kernel. Both passes work on symbols already divided
/// by their gain, and the first by D too, which leaves 3 * order + 1 multiplications.
template <class Real>
banded_filter<Real>
arrange(const problem& p, const banded_matrix& factors, const std::vector<double>& gains)
{
    const size_t order = p.order(), size = factors.size();
    const auto scale = [&](size_t k) { return factors(k, k).real() * gains[k]; };
    banded_filter<Real> filter{ order, {}, {} };
    filter.forward.reserve((size + order) * (2 * order + 1));
    filter.backward.reserve(size * order);

    for (size_t t = 0; t < size + order; ++t) {
        // Sample t completes this symbol. Before symbol 0 the index wraps: out of range.
        const size_t done = t - order;
        const double weight = p.model.noise_precision[t].real() / p.norm;
        for (size_t i = 0, k = done; i <= order; ++i, ++k)
            filter.forward.emplace_back(
                k < size ? std::conj(p.taps[order - i]) * (weight / scale(k)) : 0);
        for (size_t i = 1, k = done + 1; i <= order; ++i, ++k)
            filter.forward.emplace_back(
                done < size && k < size ? factors(k, done) * (-scale(done) / scale(k)) : 0);
    }
    for (size_t k = size; k-- > 0;)
        for (size_t i = 1; i <= order; ++i)
            filter.backward.emplace_back(
                i <= k ? std::conj(factors(k, k - i)) * (-gains[k] / gains[k - i]) : 0);
    return filter;
}

void design_banded(const problem& p, equalizer_plan& plan)
{
    banded_matrix gram(plan.block_len, p.order());
    for (size_t i = 0; i < gram.size(); ++i) {
        for (size_t j = gram.first(i); j <= i; ++j) {
            std::complex<double> sum;
            for (size_t t = i; t <= j + p.order(); ++t)
                sum += std::conj(p.taps[t - i]) * p.taps[t - j] * p.model.noise_precision[t].real();
            gram(i, j) = sum;
        }
    }
    const auto [ldl, gains] = solve_normal_equations(p, std::move(gram), plan);
    if (ldl.condition() <= float_condition)
        plan.filter = arrange<float>(p, ldl.factors(), gains);
    else
        plan.filter = arrange<double>(p, ldl.factors(), gains);
}

void design_matrix(const problem& p, equalizer_plan& plan)
{
    const size_t size = plan.block_len, samples = plan.samples;
    std::vector<coefficients> columns(samples, coefficients(size)); // of H^H W
    for (size_t t = 0; t < samples; ++t)
        for (size_t k = 0; k < size; ++k)
            for (size_t l = 0; l <= p.order(); ++l)
                columns[t][k] +=
                    std::conj(p.taps[l] * p.model.noise_precision[t * samples + k + l]);

    banded_matrix gram(size, size - 1);
    for (size_t i = 0; i < size; ++i)
        for (size_t j = 0; j <= i; ++j)
            for (size_t l = 0; l <= p.order(); ++l)
                gram(i, j) += columns[j + l][i] * p.taps[l];
    const auto [ldl, gains] = solve_normal_equations(p, std::move(gram), plan);

    std::vector<sample> matrix(size * samples);
    for (size_t t = 0; t < samples; ++t) {
        ldl.solve(columns[t]);
        for (size_t k = 0; k < size; ++k)
            matrix[k * samples + t] = sample(columns[t][k] / (gains[k] * p.norm));
    }
    plan.filter = matrix_filter{ std::move(matrix) };
}

/// The DFT diagonalises a circulant channel. A bin that the channel nulls is left out,
/// as the pseudo-inverse does, and shows as interference in the noise variance.
void design_spectral(const problem& p, equalizer_plan& plan)
{
    const size_t size = plan.block_len;
    const double precision = p.model.noise_precision[0].real();
    coefficients roots, response(size), weights(size);
    for (size_t i = 0; i < size; ++i)
        roots.push_back(root_of_unity(i, size));

    double gain = 0;
    for (size_t bin = 0; bin < size; ++bin) {
        for (size_t l = 0; l <= p.order(); ++l)
            response[bin] += p.taps[l] * roots[bin * l % size];
        const double power = std::norm(response[bin]);
        if (power > 1 / largest_condition)
            weights[bin] = std::conj(response[bin]) / (power + p.loading / precision);
        gain += (weights[bin] * response[bin]).real() / double(size);
    }

    spectral_filter filter{ fft_plan(size), {} };
    double error = 0;
    for (size_t bin = 0; bin < size; ++bin) {
        const auto weight = weights[bin] / gain;
        error +=
            std::norm(weight * response[bin] - 1.0) + std::norm(weight) * p.noise_var / precision;
        filter.weights.emplace_back(weight / (p.norm * double(size)));
    }
    plan.filter = std::move(filter);
    plan.symbol_noise_var.assign(size, error / double(size));
}

} // namespace

equalizer::equalizer(const block_model& model,
                     const std::string& kind,
                     const coefficients& taps,
                     double noise_var)
{
    const size_t samples = model.samples(), given = model.noise_precision.size();
    const size_t shortest = model.cyclic ? model.guard + 1 : 1;
    require(model.block_len >= shortest, "block_len is ", model.block_len, "; it must be at least ",
            shortest);
    require(given == samples || (!model.cyclic && given == samples * samples),
            "noise_precision has ", given, " entries for blocks of ", samples, " samples");
    const problem p = normalise(model, kind, taps, noise_var);

    equalizer_plan plan{ model.block_len, samples, {}, {} };
    if (model.cyclic)
        design_spectral(p, plan);
    else if (given == samples)
        design_banded(p, plan);
    else
        design_matrix(p, plan);
    d_plan = std::make_shared<equalizer_plan>(std::move(plan));
}

size_t equalizer::block_len() const { return d_plan->block_len; }

size_t equalizer::samples() const { return d_plan->samples; }

const std::vector<double>& equalizer::symbol_noise_var() const { return d_plan->symbol_noise_var; }

void equalizer::operator()(const sample* in, sample* out, size_t blocks) const
{
    run(*d_plan, in, out, blocks);
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
//
// The DFT diagonalises a circulant channel, and adding a zero-padded block's tail to its
// start makes the channel circulant: Zhou and Giannakis (2001), (10).

#include "equalizer/banded.h"
#include "equalizer/design.h"
#include "require.h"

#include <algorithm>
#include <numeric>

namespace gr::blockspread::kernels {
namespace {

/// The noise in a block whose tail is added to its start, for unit noise per chip.
class folded_noise
{
public:
    explicit folded_noise(const problem& p) : d_variances(p.model.block_len)
    {
        const auto& precision = p.model.noise_precision;
        const size_t samples = p.model.samples();
        if (p.correlated_noise()) {
            banded_matrix matrix(samples, samples - 1);
            for (size_t i = 0; i < samples; ++i)
                for (size_t j = 0; j <= i; ++j)
                    matrix(i, j) = precision[i * samples + j];
            d_precision.emplace(std::move(matrix));
        } else {
            for (size_t t = 0; t < samples; ++t)
                d_variances[t % size()] += 1 / precision[t].real();
        }
    }

    /// The variance in each bin of the unitary DFT.
    std::vector<double> in_bins() const
    {
        const double mean =
            std::accumulate(d_variances.begin(), d_variances.end(), 0.0) / double(size());
        std::vector<double> variances(size(), mean);
        if (d_precision) {
            const coefficients roots = dft({ 0, 1 }, size());
            for (size_t bin = 0; bin < size(); ++bin)
                variances[bin] =
                    correlated([&](size_t t) { return roots[bin * t % size()]; }) / double(size());
        }
        return variances;
    }

    /// The variance in each symbol, after a weight for each bin.
    std::vector<double> in_symbols(const coefficients& weights) const
    {
        // Most samples share the least variance, and Parseval's theorem serves for that part.
        const auto [least, most] = std::minmax_element(d_variances.begin(), d_variances.end());
        double energy = 0;
        for (const auto& weight : weights)
            energy += std::norm(weight) / double(size());
        std::vector<double> variances(size(), *least * energy);
        if (!d_precision && *least == *most)
            return variances;

        const coefficients impulse = inverse_dft(weights);
        for (size_t t = 0; t < size(); ++t)
            if (const double excess = d_variances[t] - *least; excess > 0)
                for (size_t k = 0; k < size(); ++k)
                    variances[k] += excess * std::norm(impulse[(k + size() - t) % size()]);
        if (d_precision)
            for (size_t k = 0; k < size(); ++k)
                variances[k] =
                    correlated([&](size_t t) { return impulse[(k + size() - t) % size()]; });
        return variances;
    }

private:
    size_t size() const { return d_variances.size(); }

    /// The variance of sum_t weight(t) * noise[t].
    template <class Weight>
    double correlated(const Weight& weight) const
    {
        const auto& factors = d_precision->factors();
        coefficients x;
        for (size_t t = 0; t < factors.size(); ++t)
            x.push_back(std::conj(weight(t % size())));
        d_precision->solve_forward(x);
        double variance = 0;
        for (size_t t = 0; t < x.size(); ++t)
            variance += std::norm(x[t]) * factors(t, t).real();
        return variance;
    }

    std::vector<double> d_variances;       ///< if the samples' noises are independent
    std::optional<banded_ldl> d_precision; ///< if not; of the block before folding
};

/// A longer circulant that has an FFT, and this one in its top left corner.
coefficients widened(const coefficients& spectrum)
{
    const size_t size = spectrum.size();
    const coefficients impulse = inverse_dft(spectrum);
    coefficients column = impulse;
    column.resize(circulant::size_for(2 * size - 1));
    std::copy(impulse.begin() + 1, impulse.end(), column.end() - ptrdiff_t(size - 1));
    return dft(column, column.size());
}

} // namespace

spectral_filter weigh_bins(const coefficients& weights)
{
    return { circulant(circulant::passes(weights.size()) ? weights : widened(weights)) };
}

/// A bin that the channel nulls is left out, as the pseudo-inverse does, and shows as
/// interference in the noise variance.
void design_spectral(const problem& p, equalizer_design& design)
{
    const size_t size = p.model.block_len;
    std::vector<coefficients> responses;
    std::vector<double> power(size), scales(size);
    for (const auto& taps : p.taps) {
        responses.push_back(dft(taps, size));
        for (size_t bin = 0; bin < size; ++bin)
            power[bin] += std::norm(responses.back()[bin]);
    }
    const folded_noise noise(p);
    const auto bin_noise = noise.in_bins();

    double gain = 0;
    for (size_t bin = 0; bin < size; ++bin) {
        if (power[bin] > 1 / largest_condition)
            scales[bin] = 1 / (power[bin] + p.loading * bin_noise[bin]);
        gain += scales[bin] * power[bin] / double(size);
    }
    require(gain > 0, "the channel has a null on every bin of the FFT at block_len=", size,
            "; use 'zf' or 'mmse'");

    double interference = 0;
    for (size_t bin = 0; bin < size; ++bin) {
        scales[bin] /= gain;
        interference += std::norm(scales[bin] * power[bin] - 1) / double(size);
    }
    auto& errors = design.plan.symbol_noise_var;
    errors.assign(size, p.symbol_energy * interference);
    for (coefficients& weights : responses) {
        for (size_t bin = 0; bin < size; ++bin)
            weights[bin] = std::conj(weights[bin]) * scales[bin];
        const auto variances = noise.in_symbols(weights);
        for (size_t k = 0; k < size; ++k) {
            errors[k] += p.noise_var * variances[k];
            weights[k] /= p.norm;
        }
        design.add(weigh_bins(weights));
    }
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
//
// Padding a block with further symbols, at least as many as the channel's order, makes the
// channel circulant, and with it the matrix C of the normal equations. Its top left corner is
// the block's own matrix A; let B be the columns beside that. If an FFT solves the padded
// problem as (x, t), the first rows read A x + B t = H^H W y. So the block's own solution is
// x + A^-1 B t, and only the columns of B near its two edges are not zero.

#include "equalizer/design.h"

#include <algorithm>

namespace gr::blockspread::kernels {
namespace {

/// How much the filter may magnify the rounding of its FFTs.
constexpr double largest_growth = 100;

// The time that a symbol takes is counted in the banded filter's multiplications, and fitted
// to measurements. No size takes much less than this.
constexpr double least_cost = 50;

double cost(size_t block_len, size_t size, size_t pairs)
{
    const double passes = double(2 * circulant::passes(size) - 1);
    return 26 + 6 * passes * double(size) / double(block_len) + 4 * double(pairs);
}

/// The columns of A^-1 B, one after another. Each column of B is the last one shifted down, and
/// a Toeplitz matrix commutes with that shift but for its edges. So each solution is the last
/// one shifted, plus multiples of A^-1's first column and of its last, shifted.
class edge_solutions
{
public:
    /// `lags` is C's first column, less the loading.
    edge_solutions(const coefficients& inverse_column, coefficients lags, size_t order)
        : d_x(inverse_column), d_lags(std::move(lags)), d_order(std::min(order, d_x.size() - 1))
    {
    }

    const coefficients& next()
    {
        const size_t size = d_x.size();
        const bool is_first = d_first.empty();
        d_column.resize(size);
        if (is_first) {
            const double scale = -1 / d_x[0].real();
            for (size_t k = 1; k < size; ++k)
                d_column[k] = std::conj(d_x[size - k]) * scale;
        } else {
            const auto last = d_column.back();
            for (size_t k = size - 1; k > 0; --k)
                d_column[k] = d_column[k - 1] + last * d_first[k];
            d_column[0] = 0;
        }
        // All rows of A now give B's column, but for the top one.
        auto missing = d_lags[d_lags.size() - size - d_count++];
        for (size_t k = 1; k <= d_order; ++k)
            missing -= std::conj(d_lags[k]) * d_column[k];
        if (is_first)
            d_first = d_column;
        for (size_t k = 0; k < size; ++k)
            d_column[k] += missing * d_x[k];
        return d_column;
    }

private:
    const coefficients& d_x;
    const coefficients d_lags;
    const size_t d_order;
    coefficients d_first, d_column;
    size_t d_count = 0;
};

} // namespace

/// This is the first column of C, for unit noise and without the loading.
coefficients autocorrelation(const problem& p, size_t size)
{
    coefficients sums(size);
    for (const auto& taps : p.taps)
        for (size_t i = 0; i <= p.order(); ++i)
            for (size_t j = 0; j <= p.order(); ++j)
                sums[i >= j ? i - j : size + i - j] += taps[i] * std::conj(taps[j]);
    return sums;
}

std::vector<padded_filter> design_padded(const problem& p,
                                         const coefficients& inverse_column,
                                         const std::vector<double>& gains,
                                         double rival_cost)
{
    const size_t block_len = p.model.block_len, samples = block_len + p.order();
    if (block_len < widest_strip || rival_cost < least_cost)
        return {};
    const size_t size = circulant::size_for(samples), padding = size - block_len;
    const size_t pairs = std::min((padding + 1) / 2, p.order());
    if (cost(block_len, size, pairs) >= rival_cost)
        return {};

    const double precision = p.model.noise_precision[0].real(), gain = gains[block_len / 2];
    std::vector<coefficients> weights;
    for (const auto& taps : p.taps)
        weights.push_back(dft(taps, size));
    double energy = 0;
    for (size_t bin = 0; bin < size; ++bin) {
        double power = 0;
        for (const auto& own : weights)
            power += std::norm(own[bin]);
        const double scale = 1 / ((power + p.loading / precision) * gain);
        energy += power * scale * scale / double(size);
        for (auto& own : weights)
            own[bin] = std::conj(own[bin]) * (scale / p.norm);
    }

    const size_t half = (block_len + 1) / 2 + widest_strip - 1;
    std::vector<float> scales;
    scales.reserve(half);
    for (size_t k = 0; k < half; ++k)
        scales.push_back(k < block_len ? float(gain / gains[k]) : 0);
    coefficients lags = autocorrelation(p, size);
    for (auto& lag : lags)
        lag *= precision;
    edge_solutions solutions(inverse_column, std::move(lags), p.order());
    std::vector<padded_filter::correction> corrections(pairs * half);
    double spread = 1;
    for (size_t pair = 0; pair < pairs; ++pair) {
        const coefficients& column = solutions.next();
        // An odd padding's middle symbol is paired with itself.
        const double share = 2 * pair + 1 == padding ? 0.25 : 0.5;
        double largest = 0;
        for (size_t k = 0; k < std::min(half, block_len); ++k) {
            const auto a = column[k] * (share * scales[k]);
            const auto b = std::conj(column[block_len - 1 - k]) * (share * scales[k]);
            corrections[pair * half + k] = { sample(a + b), sample(a - b) };
            largest = std::max(largest, 4 * (std::norm(a) + std::norm(b)));
        }
        spread += largest;
    }
    if (!(energy * spread <= largest_growth * largest_growth))
        return {};
    std::vector<padded_filter> filters;
    for (const auto& own : weights)
        filters.push_back({ samples, circulant(own), pairs, scales, corrections });
    return filters;
}

} // namespace gr::blockspread::kernels

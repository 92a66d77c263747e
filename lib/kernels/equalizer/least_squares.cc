// SPDX-License-Identifier: GPL-3.0-or-later
//
// With H^H W H + v I = L D L^H, the feed-forward filter D^-1 L^-1 H^H W leaves L^H s and
// white errors. Back substitution on its own results is then the linear equalizer, and on
// decisions the decision-feedback one.
//
// Back substitution starts at the end, so decision feedback is designed for time reversed.
// It then decides from the first symbol on, and zeros that fill up a block harm no others.

#include "equalizer/banded.h"
#include "equalizer/design.h"
#include "require.h"

#include <algorithm>

namespace gr::blockspread::kernels {
namespace {

// The error of a solve is its precision times the condition number of H^H W H + v I.
constexpr double float_condition = 1e3;

struct solution {
    banded_ldl ldl;
    std::vector<double> gains; ///< of each symbol
    bool fits_float;
    coefficients inverse_column; ///< the first, for a linear equalizer in white noise
};

/// Factors `gram` + v I, and fills in the plan's noise variances.
solution
solve_normal_equations(const problem& p, banded_matrix gram, bool toeplitz, equalizer_plan& plan)
{
    for (size_t k = 0; k < gram.size(); ++k)
        gram(k, k) += p.loading;
    banded_ldl ldl(std::move(gram), toeplitz);
    // No eigenvalue is below the loading, which often saves the estimate.
    const double bound = ldl.norm() / p.loading;
    const double condition = bound <= float_condition ? bound : ldl.condition();
    require(condition <= largest_condition,
            "the channel is too ill-conditioned to invert at block_len=", plan.block_len,
            ": its condition number is ", std::sqrt(condition), " and the limit ",
            std::sqrt(largest_condition),
            "; use 'mmse' or 'dfe' with noise_var above 0, or a shorter block");

    coefficients column =
        toeplitz && !plan.feedback ? ldl.toeplitz_inverse_column() : coefficients();
    std::vector<double> errors, gains; // the biased error of each symbol, for unit noise
    gains.reserve(plan.block_len);
    plan.symbol_noise_var.reserve(plan.block_len);
    if (plan.feedback)
        for (size_t k = 0; k < plan.block_len; ++k)
            errors.push_back(1 / ldl.factors()(k, k).real());
    else
        errors = toeplitz ? toeplitz_inverse_diagonal(column) : ldl.inverse_diagonal();
    for (const double error : errors) {
        gains.push_back(1 - p.loading * error);
        plan.symbol_noise_var.push_back(p.noise_var * error / gains.back());
    }
    return { std::move(ldl), std::move(gains), condition <= float_condition, std::move(column) };
}

/// A table of `count` weights a step, which fill(step, weights) writes.
template <class Real, class Fill>
weight_table<Real> tabulate(size_t steps, size_t count, const Fill& fill)
{
    constexpr size_t group = weight_table<Real>::group;
    weight_table<Real> table;
    auto& [plain, three_part] = table.forms;
    const size_t length = group * count, all_steps = (steps + group - 1) / group * group;
    plain.reserve(all_steps * count);
    three_part.reserve(all_steps * count);
    table.first_of_step.reserve(all_steps);
    coefficients exact(length);
    const auto rounds_to = [](std::complex<double> weight, std::complex<Real> stored) {
        return std::complex<Real>(weight) == stored;
    };
    for (size_t first = 0; first < steps; first += group) {
        for (size_t i = 0; i < group; ++i)
            fill(first + i, exact.data() + i * count);
        if (first == 0 ||
            !std::equal(exact.begin(), exact.end(), plain.end() - length, rounds_to)) {
            plain.insert(plain.end(), exact.begin(), exact.end());
            three_part.insert(three_part.end(), exact.begin(), exact.end());
        }
        for (size_t i = 0; i < group; ++i)
            table.first_of_step.push_back(uint32_t(plain.size() - length + i * count));
    }
    return table;
}

/// With several antennas, each has the forward pass alone, and one backward pass decides.
enum class passes { both, forward, backward };

/// Lays out the factors for the kernel. Both passes work on symbols already divided
/// by their gain, and the first by D too, which leaves 3 * order + 1 multiplications.
template <class Real>
banded_filter<Real> arrange(const problem& p,
                            const coefficients& taps,
                            const banded_matrix& factors,
                            const std::vector<double>& gains,
                            bool decides,
                            passes kept)
{
    const size_t order = p.order(), size = factors.size();
    std::vector<double> per_scale(size), per_gain(size);
    for (size_t k = 0; k < size; ++k) {
        per_scale[k] = 1 / (factors(k, k).real() * gains[k]);
        per_gain[k] = 1 / gains[k];
    }
    const auto forward = [&](size_t t, std::complex<double>* weights) {
        if (kept == passes::backward) {
            std::fill_n(weights, 2 * order + 1, 0);
            weights[0] = 1;
            return;
        }
        // Sample t completes this symbol. Before symbol 0 the index wraps: out of range.
        const size_t done = t - order;
        const double weight = t < size + order ? p.model.noise_precision[t].real() / p.norm : 0;
        for (size_t i = 0, k = done; i <= order; ++i, ++k)
            *weights++ = k < size ? std::conj(taps[order - i]) * (weight * per_scale[k]) : 0;
        const double scale = done < size ? factors(done, done).real() * gains[done] : 0;
        for (size_t i = 1, k = done + 1; i <= order; ++i, ++k)
            *weights++ = done < size && k < size ? factors(k, done) * (-scale * per_scale[k]) : 0;
    };
    const auto backward = [&](size_t k, std::complex<double>* weights) {
        const double gain = kept == passes::forward ? 0 : decides || k >= size ? 1 : gains[k];
        for (size_t i = 1; i <= order; ++i)
            *weights++ =
                i <= k && k < size ? std::conj(factors(k, k - i)) * (-gain * per_gain[k - i]) : 0;
    };
    return { order, tabulate<Real>(size + order, 2 * order + 1, forward),
             tabulate<Real>(size, order, backward) };
}

bool has_white_noise(const problem& p)
{
    const auto& precision = p.model.noise_precision;
    return std::equal(precision.begin() + 1, precision.end(), precision.begin());
}

/// H^H W H; just its first column if it is known to be Toeplitz.
banded_matrix banded_gram(const problem& p, bool toeplitz)
{
    const auto& precision = p.model.noise_precision;
    banded_matrix gram(p.model.block_len, p.order());
    for (size_t j = 0; j < (toeplitz ? 1 : gram.size()); ++j) {
        for (size_t i = j; i < gram.end(j); ++i) {
            std::complex<double> sum;
            for (const auto& taps : p.taps)
                for (size_t t = i; t <= j + p.order(); ++t)
                    sum += std::conj(taps[t - i]) * taps[t - j] * precision[t].real();
            gram(i, j) = sum;
        }
    }
    return gram;
}

template <class Real>
void add_banded(const problem& p,
                const banded_matrix& factors,
                const std::vector<double>& gains,
                passes kept,
                equalizer_design& design)
{
    const auto& feedback = design.plan.feedback;
    for (const auto& taps : p.taps)
        design.add(arrange<Real>(p, taps, factors, gains, feedback.has_value(), kept), feedback);
    if (feedback && kept == passes::forward)
        design.plan.filter = arrange<Real>(p, {}, factors, gains, true, passes::backward);
}

void design_banded(const problem& p, equalizer_design& design)
{
    equalizer_plan& plan = design.plan;
    const bool white = has_white_noise(p);
    const auto [ldl, gains, single, column] =
        solve_normal_equations(p, banded_gram(p, white), white, plan);
    // A complex product takes three multiplications, or the time of seven if the sums are
    // double or do not fit the registers.
    const double cost = double(3 * p.order() + 1) * (single && p.order() <= unrolled_order ? 3 : 7);
    if (white && !plan.feedback) {
        auto padded = design_padded(p, column, gains, cost);
        for (auto& filter : padded)
            design.add(std::move(filter));
        if (!padded.empty())
            return;
    }
    const passes kept = plan.feedback && p.combines() ? passes::forward : passes::both;
    (single ? add_banded<float> : add_banded<double>)(p, ldl.factors(), gains, kept, design);
}

void design_banded_in_reverse(const problem& p, equalizer_design& design)
{
    block_model model = p.model;
    model.noise_precision.resize(model.block_len + p.order());
    std::reverse(model.noise_precision.begin(), model.noise_precision.end());
    auto taps = p.taps;
    for (auto& own : taps)
        std::reverse(own.begin(), own.end());
    design_banded({ model, p.points, taps, p.norm, p.noise_var, p.symbol_energy, p.loading },
                  design);
}

/// H^H W, by columns.
std::vector<coefficients> matched_filter(const problem& p, const coefficients& taps)
{
    const size_t size = p.model.block_len, samples = p.model.samples();
    const auto& precision = p.model.noise_precision;
    std::vector<coefficients> columns(samples, coefficients(size));
    for (size_t k = 0; k < size; ++k) {
        for (size_t l = 0; l <= p.order(); ++l) {
            const size_t reached = (k + l) % samples;
            if (p.correlated_noise())
                for (size_t t = 0; t < samples; ++t)
                    columns[t][k] += std::conj(taps[l] * precision[t * samples + reached]);
            else
                columns[reached][k] += std::conj(taps[l] * precision[reached]);
        }
    }
    return columns;
}

void design_matrix(const problem& p, equalizer_design& design)
{
    equalizer_plan& plan = design.plan;
    const size_t size = plan.block_len, samples = plan.samples;
    const auto symbol = [&](size_t k) { return plan.feedback ? size - 1 - k : k; };
    std::vector<std::vector<coefficients>> matched;
    banded_matrix gram(size, size - 1);
    for (const auto& taps : p.taps) {
        auto& columns = matched.emplace_back(matched_filter(p, taps));
        if (plan.feedback)
            for (auto& column : columns)
                std::reverse(column.begin(), column.end());
        for (size_t j = 0; j < size; ++j)
            for (size_t l = 0; l <= p.order(); ++l)
                for (size_t i = j; i < size; ++i)
                    gram(i, j) += columns[(symbol(j) + l) % samples][i] * taps[l];
    }
    const auto [ldl, gains, single, column] =
        solve_normal_equations(p, std::move(gram), false, plan);

    for (auto& columns : matched) {
        std::vector<sample> matrix(size * samples);
        for (size_t t = 0; t < samples; ++t) {
            if (plan.feedback)
                ldl.solve_forward(columns[t]);
            else
                ldl.solve(columns[t]);
            for (size_t k = 0; k < size; ++k)
                matrix[symbol(k) * samples + t] = sample(columns[t][k] / (gains[k] * p.norm));
        }
        design.add(matrix_filter{ std::move(matrix), {} });
    }
    if (!plan.feedback)
        return;
    if (p.combines()) {
        std::vector<sample> identity(size * samples);
        for (size_t k = 0; k < size; ++k)
            identity[k * samples + k] = 1;
        plan.filter = matrix_filter{ std::move(identity), {} };
    }
    auto& feedback = std::get<matrix_filter>(plan.filter).feedback;
    for (size_t k = size; k-- > 0;)
        for (size_t later = size; --later > k;)
            feedback.emplace_back(std::conj(ldl.factors()(later, k)) / -gains[k]);
}

} // namespace

void design_least_squares(const problem& p, equalizer_design& design)
{
    equalizer_plan& plan = design.plan;
    if (p.model.cyclic || p.correlated_noise())
        design_matrix(p, design);
    else if (plan.feedback)
        design_banded_in_reverse(p, design);
    else
        design_banded(p, design);
    if (plan.feedback)
        std::reverse(plan.symbol_noise_var.begin(), plan.symbol_noise_var.end());
}

banded_matrix design_whitened_match(const problem& p, equalizer_design& design)
{
    const bool white = has_white_noise(p);
    banded_matrix gram = banded_gram(p, white);
    for (size_t k = 0; k < gram.size(); ++k)
        gram(k, k) *= 1 + least_loading;
    const banded_ldl ldl(std::move(gram), white);
    std::vector<double> gains;
    for (size_t k = 0; k < p.model.block_len; ++k)
        gains.push_back(1 / std::sqrt(ldl.factors()(k, k).real()));
    (ldl.condition() <= float_condition
         ? add_banded<float>
         : add_banded<double>)(p, ldl.factors(), gains, passes::forward, design);
    return ldl.factors();
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
//
// The trellis of the maximum-likelihood equalizer. The search is in viterbi-inl.h.
//
// The likelihood depends on several antennas only through H^H W H and H^H W y. So their
// samples are first merged into those of one channel that has the same two (Forney, 1972),
// and the search costs no more than for one antenna.

#include "equalizer/design.h"
#include "require.h"

#include <algorithm>

namespace gr::blockspread::kernels {
namespace {

size_t count_states(const problem& p, size_t order)
{
    // A circular block ends in the state that it starts in, and each one must be tried.
    const double limit = std::pow(double(max_trellis_states), p.model.cyclic ? 0.5 : 1);
    const double states = std::pow(double(p.points.size()), double(order));
    require(states <= limit, "'ml' needs ", p.points.size(), "^", order, " states for ",
            p.points.size(), " points and ", order + 1, " taps; the limit is ", limit,
            p.model.cyclic ? " with a cyclic prefix" : "",
            ". Use 'dfe', fewer taps or a smaller constellation");
    return size_t(states);
}

trellis::section
tabulate(float weight, const std::vector<sample>& taps, const std::vector<sample>& points)
{
    trellis::section section{ weight, taps, { sample() }, {} };
    for (size_t i = 0; i + 1 < taps.size(); ++i) {
        std::vector<sample> longer;
        for (const sample point : points)
            for (const sample newer : section.of_state)
                longer.push_back(newer + taps[i] * point);
        section.of_state = std::move(longer);
    }
    for (const sample point : points)
        section.of_oldest.push_back(taps.back() * point);
    return section;
}

/// Fills in the sections. Step t sees weight(t) times its sample, and tap(t, i) times the
/// symbol i steps earlier.
template <class Weight, class Tap>
void lay_out(
    const problem& p, trellis net, const Weight& weight_at, const Tap& tap_at, equalizer_plan& plan)
{
    const size_t size = plan.block_len;
    std::vector<double> energy(size);
    for (size_t step = 0; step < size + (net.cyclic ? 0 : net.order); ++step) {
        std::vector<sample> taps(net.order + 1);
        for (size_t i = 0; i <= net.order; ++i) {
            const size_t k = net.cyclic ? (step + size - i) % size : step - i;
            if (k < size) { // before symbol 0 the index wraps: out of range
                const std::complex<double> tap = tap_at(step, i);
                taps[i] = sample(tap);
                energy[k] += std::norm(tap);
            }
        }
        const float weight = float(weight_at(step));
        if (step == 0 || taps != net.sections.back().taps || weight != net.sections.back().weight)
            net.sections.push_back(tabulate(weight, taps, net.points));
        net.section_of_step.push_back(net.sections.size() - 1);
    }
    for (const double each : energy) {
        net.inverse_energy.push_back(float(1 / each));
        plan.symbol_noise_var.push_back(p.noise_var / each);
    }
    plan.filter = std::move(net);
}

/// The taps of one channel whose power at each frequency is the sum of the antennas'.
/// Schur's recursion keeps that sum equal to the power of `taps` less that of `rest`.
coefficients merged_channel(const problem& p, size_t order)
{
    coefficients taps = autocorrelation(p, 2 * p.order() + 1);
    taps.resize(order + 1);
    taps[0] *= 1 + least_loading;
    coefficients rest = taps;
    rest[0] = 0;
    double scale = taps[0].real(); // of both powers
    const auto matters = [&](auto tap) { return std::norm(tap) > 1e-12 * scale; };
    while (std::any_of(rest.begin(), rest.end(), matters)) {
        std::rotate(rest.begin(), rest.begin() + 1, rest.end());
        const auto reflection = rest[0] / taps[0];
        for (size_t i = 0; i <= order; ++i) {
            const auto tap = taps[i];
            taps[i] -= std::conj(reflection) * rest[i];
            rest[i] -= reflection * tap;
        }
        scale *= 1 - std::norm(reflection);
    }
    for (auto& tap : taps)
        tap /= std::sqrt(scale);
    return taps;
}

} // namespace

void design_trellis(const problem& p, equalizer_design& design)
{
    require(!p.correlated_noise(),
            "'ml' needs noise that is independent from sample to sample, which this scheme "
            "(signature points other than the regular ones) does not leave; use 'dfe'");
    equalizer_plan& plan = design.plan;
    trellis net{};
    net.cyclic = p.model.cyclic;
    const auto is_tap = [](auto tap) { return tap != 0.0; };
    for (const auto& taps : p.taps) {
        const auto first = std::find_if(taps.begin(), taps.end(), is_tap);
        const auto end = std::find_if(taps.rbegin(), taps.rend(), is_tap).base();
        net.order = std::max(net.order, size_t(std::max<ptrdiff_t>(end - first, 1) - 1));
        net.delay = p.combines() ? 0 : size_t(first - taps.begin());
    }
    net.states = count_states(p, net.order);
    net.points.assign(p.points.begin(), p.points.end());
    const size_t order = net.order, delay = net.delay;

    if (p.combines() && !net.cyclic) {
        const banded_matrix factors = design_whitened_match(p, design);
        design.lead = order;
        const auto tap = [&](size_t step, size_t i) -> std::complex<double> {
            if (step < order)
                return 0;
            const size_t k = step - order;
            const double scale = std::sqrt(factors(k, k).real());
            return i == order ? scale : scale * std::conj(factors(step - i, k));
        };
        return lay_out(
            p, std::move(net), [](size_t) { return 1; }, tap, plan);
    }

    const coefficients taps = p.combines() ? merged_channel(p, order) : p.taps[0];
    if (p.combines()) {
        const coefficients merged = dft(taps, plan.block_len);
        for (const auto& own : p.taps) {
            coefficients weights = dft(own, plan.block_len);
            for (size_t bin = 0; bin < weights.size(); ++bin)
                weights[bin] = std::conj(weights[bin] / merged[bin]);
            design.add(weigh_bins(weights));
        }
    }
    const auto scale = [&](size_t step) {
        return std::sqrt(p.model.noise_precision[(step + delay) % plan.samples].real());
    };
    lay_out(
        p, std::move(net), [&](size_t step) { return scale(step) / p.norm; },
        [&](size_t step, size_t i) { return scale(step) * taps[delay + i]; }, plan);
}

} // namespace gr::blockspread::kernels

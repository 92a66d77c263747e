// SPDX-License-Identifier: GPL-3.0-or-later
//
// The trellis of the maximum-likelihood equalizer. The search is in viterbi-inl.h.

#include "equalizer/design.h"
#include "require.h"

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

} // namespace

void design_trellis(const problem& p, equalizer_plan& plan)
{
    require(!p.correlated_noise(),
            "'ml' needs noise that is independent from sample to sample, which this scheme "
            "(signature points other than the regular ones) does not leave; use 'dfe'");
    const size_t size = plan.block_len;
    trellis net{};
    net.cyclic = p.model.cyclic;
    while (p.taps[net.delay] == 0.0)
        ++net.delay;
    net.order = p.order() - net.delay;
    net.states = count_states(p, net.order);
    net.points.assign(p.points.begin(), p.points.end());

    std::vector<double> energy(size);
    for (size_t step = 0; step < size + (net.cyclic ? 0 : net.order); ++step) {
        const double scale =
            std::sqrt(p.model.noise_precision[(step + net.delay) % plan.samples].real());
        std::vector<sample> taps(net.order + 1);
        for (size_t i = 0; i <= net.order; ++i) {
            const size_t k = net.cyclic ? (step + size - i) % size : step - i;
            if (k < size) { // before symbol 0 the index wraps: out of range
                taps[i] = sample(scale * p.taps[net.delay + i]);
                energy[k] += std::norm(scale * p.taps[net.delay + i]);
            }
        }
        const float weight = float(scale / p.norm);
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

} // namespace gr::blockspread::kernels

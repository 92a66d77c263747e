// SPDX-License-Identifier: GPL-3.0-or-later
//
// Chooses how to despread. The arithmetic is in despreader_simd.cc.

#include "despreader_plan.h"
#include "require.h"

#include <algorithm>
#include <bitset>

namespace gr::blockspread::kernels {
namespace {

using route = correlator_plan::route;

/// Whether every user's weights are its first weight times entry(bin, row), where
/// bin_of(weights) guesses the bin. Leaves the bins and gains in `plan`.
template <class BinOf, class Entry>
bool matches(correlator_plan& plan, const BinOf& bin_of, const Entry& entry)
{
    constexpr double tolerance = 3e-7; // the rounding of two float weights
    plan.bins.clear();
    plan.gains.clear();
    for (size_t start = 0; start < plan.weights.size(); start += plan.rows) {
        const sample* weights = &plan.weights[start];
        const std::complex<double> gain = weights[0];
        const size_t bin = bin_of(weights);
        for (size_t row = 0; row < plan.rows; ++row) {
            const auto error = std::complex<double>(weights[row]) - gain * entry(bin, row);
            if (std::abs(error) > tolerance * std::abs(gain))
                return false;
        }
        plan.bins.push_back(bin);
        plan.gains.push_back(weights[0]);
    }
    plan.all_in_order = plan.bins.size() == plan.rows;
    for (size_t user = 0; user < plan.bins.size(); ++user)
        plan.all_in_order &= plan.bins[user] == user && plan.gains[user] == plan.gains[0];
    return true;
}

bool is_walsh(correlator_plan& plan)
{
    const auto bin_of = [&](const sample* weights) {
        size_t bin = 0;
        for (size_t bit = 1; bit < plan.rows; bit *= 2)
            bin |= weights[bit] == weights[0] ? 0 : bit;
        return bin;
    };
    const auto entry = [](size_t bin, size_t row) {
        return std::bitset<64>(bin & row).count() % 2 ? -1.0 : 1.0;
    };
    return (plan.rows & (plan.rows - 1)) == 0 && matches(plan, bin_of, entry);
}

bool is_dft(correlator_plan& plan, size_t size)
{
    const auto bin_of = [&](const sample* weights) {
        const double turns = std::arg(weights[0] * std::conj(weights[1])) / (2 * M_PI);
        return size_t(std::lround((turns + 1) * double(size))) % size;
    };
    const auto entry = [&](size_t bin, size_t row) { return root_of_unity(bin * row, size); };
    plan.fft = fft_plan(size);
    return size > 1 && matches(plan, bin_of, entry);
}

correlator_plan choose_route(correlator description, size_t users)
{
    correlator_plan plan;
    static_cast<correlator&>(plan) = std::move(description);
    const auto& weights = plan.weights;

    // A transform yields every code, so for a few users the plain product is cheaper.
    if (std::all_of(weights.begin(), weights.end(), [](sample w) { return w.imag() == 0; })) {
        plan.by = users > 4 && is_walsh(plan) ? route::walsh : route::real_product;
        for (const sample weight : weights)
            plan.real_weights.push_back(weight.real());
    } else if ((is_dft(plan, plan.rows) || is_dft(plan, plan.rows - 1)) &&
               users > plan.fft.cost() / 2 + 1) {
        plan.by = route::dft;
    }
    return plan;
}

void check(block_shape shape, size_t users)
{
    require(users > 0 && shape.chips > 0 && shape.samples > 0 && shape.stride > 0,
            "a despreader needs at least 1 user, chip and sample, and a stride");
}

} // namespace

despreader::despreader(block_shape shape, size_t users, std::vector<correlator> correlators)
{
    check(shape, users);
    despreader_plan plan{ shape, users, {}, {} };
    size_t covered = 0;
    for (auto& each : correlators) {
        require(each.rows > 0 && each.weights.size() == users * each.rows, "a correlator has ",
                each.weights.size(), " weights; it needs ", users, " users by ", each.rows,
                " rows");
        const size_t end = each.first_chip + (each.rows - 1) * shape.stride + each.width;
        require(end <= shape.chips, "a correlator reads up to chip ", end, " of a block of ",
                shape.chips);
        require(each.first_sample == covered, "a correlator starts at sample ", each.first_sample,
                ", not ", covered);
        covered += each.width;
        plan.correlators.push_back(choose_route(std::move(each), users));
    }
    require(covered == shape.samples, "the correlators yield ", covered, " samples of ",
            shape.samples);
    d_plan = std::make_shared<despreader_plan>(std::move(plan));
}

despreader::despreader(block_shape shape, size_t users, std::vector<sample> matrix)
{
    check(shape, users);
    const size_t expected = users * shape.samples * shape.chips;
    require(matrix.size() == expected, "the despreading matrix has ", matrix.size(),
            " entries, not ", expected);
    d_plan =
        std::make_shared<despreader_plan>(despreader_plan{ shape, users, {}, std::move(matrix) });
}

block_shape despreader::shape() const { return d_plan->shape; }

size_t despreader::users() const { return d_plan->users; }

void despreader::operator()(const sample* chips, sample* const* out, size_t blocks) const
{
    run(*d_plan, chips, out, blocks);
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
//
// Chooses how to despread. The arithmetic is in despreader_simd.cc.

#include "require.h"
#include "spreading/despreader_plan.h"

#include <algorithm>
#include <bitset>
#include <map>
#include <set>
#include <tuple>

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
    plan.all_in_order = plan.bins.size() == plan.rows && plan.gains[0].imag() == 0;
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
    return plan.rows > 1 && (plan.rows & (plan.rows - 1)) == 0 && matches(plan, bin_of, entry);
}

bool is_dft(correlator_plan& plan, size_t size)
{
    const auto bin_of = [&](const sample* weights) {
        const double turns = std::arg(weights[0] * std::conj(weights[1])) / (2 * M_PI);
        return size_t(std::lround((turns + 1) * double(size))) % size;
    };
    const auto entry = [&](size_t bin, size_t row) { return root_of_unity(bin * row, size); };
    if (size < 2 || !matches(plan, bin_of, entry))
        return false;
    plan.fft = fft_plan(size);
    return true;
}

/// Splits the rows into even and odd, again and again. Users whose weights on a part differ
/// only by a factor share its sum, which makes a fast transform of codes built by doubling.
class network_builder
{
public:
    explicit network_builder(correlator_plan& plan) : d_plan(plan)
    {
        plan.all_in_order = false;
        plan.bins.clear();
        plan.gains.clear();
        for (const auto& each : sum_over(0, 1)) {
            plan.bins.push_back(each.operand - plan.rows);
            plan.gains.emplace_back(each.factor);
        }
    }

private:
    struct term {
        size_t operand;
        std::complex<double> factor;
    };

    /// The numbers of steps, by their operands and the parts of their factor.
    using known_steps = std::map<std::tuple<size_t, size_t, double, double>, size_t>;

    /// Each user's sum over the rows first, first + step, ...
    std::vector<term> sum_over(size_t first, size_t step)
    {
        std::vector<term> sums;
        if (first + step >= d_plan.rows) {
            for (size_t i = first; i < d_plan.weights.size(); i += d_plan.rows)
                sums.push_back({ first, d_plan.weights[i] });
            return sums;
        }
        const auto a = sum_over(first, 2 * step);
        const auto b = sum_over(first + step, 2 * step);
        known_steps known;
        for (size_t user = 0; user < a.size(); ++user)
            sums.push_back(add(a[user], b[user], known));
        for (const auto* half : { &a, &b })
            for (const auto& each : *half)
                if (each.operand >= d_plan.rows)
                    d_free.insert(each.operand);
        return sums;
    }

    term add(term a, term b, known_steps& known)
    {
        auto& steps = d_plan.network.steps;
        const auto key = [&](std::complex<double> factor) {
            return std::tuple(a.operand, b.operand, factor.real(), factor.imag());
        };
        const auto ratio = b.factor / a.factor;
        if (const auto twin = known.find(key(-ratio)); twin != known.end()) {
            size_t& opposite = steps[twin->second].opposite;
            if (!opposite)
                opposite = take_row();
            return { opposite, a.factor };
        }
        const auto [entry, is_new] = known.try_emplace(key(ratio), steps.size());
        if (is_new)
            steps.push_back({ take_row(), a.operand, b.operand, sample(ratio) });
        return { steps[entry->second].result, a.factor };
    }

    size_t take_row()
    {
        ++d_plan.network.sums;
        return d_free.empty() ? d_plan.rows + d_plan.network.room++
                              : d_free.extract(d_free.begin()).value();
    }

    correlator_plan& d_plan;
    std::set<size_t> d_free;
};

/// Whether the codes have chips of one modulus, and enough in common to beat a product
/// of which so many terms cost as much as one sum.
bool shares_sums(correlator_plan& plan, double terms_a_sum)
{
    const float modulus = std::norm(plan.weights[0]);
    const auto is_alike = [&](sample weight) { return std::norm(weight) == modulus; };
    if (plan.rows < 2 || !std::isnormal(modulus) ||
        !std::all_of(plan.weights.begin(), plan.weights.end(), is_alike))
        return false;
    const network_builder built(plan);
    if (terms_a_sum * double(plan.network.sums) < double(plan.weights.size()))
        return true;
    plan.network = {};
    return false;
}

correlator_plan choose_route(correlator description, size_t users)
{
    correlator_plan plan;
    static_cast<correlator&>(plan) = std::move(description);
    const auto& weights = plan.weights;

    // A transform yields every code, so for a few users the plain product is cheaper.
    if (std::all_of(weights.begin(), weights.end(), [](sample w) { return w.imag() == 0; })) {
        if (is_walsh(plan) && (users > 4 || plan.all_in_order)) {
            plan.by = route::walsh;
        } else if (shares_sums(plan, 5)) {
            plan.by = route::shared_sums;
        } else {
            plan.by = route::real_product;
            for (const sample weight : weights)
                plan.real_weights.push_back(weight.real());
        }
    } else if ((is_dft(plan, plan.rows) || is_dft(plan, plan.rows - 1)) &&
               users > plan.fft.cost() / 2) {
        plan.by = route::dft;
    } else if (shares_sums(plan, 1.5)) {
        plan.by = route::shared_sums;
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
    run(*d_plan, chips, out, d_plan->shape.samples, blocks);
}

} // namespace gr::blockspread::kernels

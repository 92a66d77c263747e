// SPDX-License-Identifier: GPL-3.0-or-later
//
// The Viterbi search of the projection receiver, with either metric.

#include "projection/projection.h"
#include "require.h"

#include <algorithm>
#include <bitset>
#include <limits>

namespace gr::blockspread::kernels {
namespace {

constexpr double never = std::numeric_limits<double>::infinity();

/// 1 / delta, the RLS variance of a symbol not yet seen. Interferers leak in as they
/// approach it, and rounding grows with it.
constexpr double unseen_variance = 1e8;

/// A branch is a shift register of inputs, the newest in its top bit. Without that bit it
/// is the state it leaves, and without the bottom bit the state it enters.
class trellis
{
public:
    /// The states also remember `span` symbols.
    trellis(const code_path& code, size_t symbols, size_t span) : d_code(code)
    {
        const size_t rate = code.generators.size();
        require(rate && symbols % rate == 0, symbols, " symbols are not whole steps of the code");
        for (const unsigned generator : code.generators)
            while (uint64_t(generator) >> (d_memory + 1))
                ++d_memory;
        d_bits = std::max<size_t>(d_memory + (span + rate - 1) / rate, 1);
        require(d_bits <= 16, "the trellis would have 2^", d_bits, " states; 2^16 is the most");
        d_steps = symbols / rate;
        d_costs.assign(states(), code.from_zero ? never : 0);
        d_costs[0] = 0;
        d_next.resize(states());
        d_choices.resize(d_steps * states());
    }

    size_t steps() const { return d_steps; }
    size_t states() const { return size_t(1) << d_bits; }
    size_t branches() const { return 2 * states(); }

    /// What each branch sends `lag` symbols before symbol `index` of its step.
    std::vector<double> symbols(size_t index, size_t lag = 0) const
    {
        const size_t rate = d_code.generators.size(), back = (lag + rate - 1 - index) / rate;
        const size_t taps = size_t(d_code.generators[index + back * rate - lag])
                            << (d_bits - d_memory - back);
        std::vector<double> sent;
        for (size_t branch = 0; branch < branches(); ++branch)
            sent.push_back(std::bitset<32>(branch & taps).count() % 2 ? -1 : 1);
        return sent;
    }

    /// Adds, compares and selects.
    void advance(size_t step, const std::vector<double>& branch_costs)
    {
        const size_t count = states();
        uint8_t* const choices = &d_choices[step * count];
        for (size_t state = 0; state < count; ++state) {
            const size_t from = 2 * state & (count - 1);
            const double even = d_costs[from] + branch_costs[2 * state];
            const double odd = d_costs[from + 1] + branch_costs[2 * state + 1];
            choices[state] = odd < even;
            d_next[state] = std::min(even, odd);
        }
        if (d_code.to_zero && step + d_memory >= d_steps)
            std::fill_n(&d_next[count / 2], count / 2, never);
        d_costs.swap(d_next);
    }

    /// The branch that won the state.
    size_t survivor(size_t step, size_t state) const
    {
        return 2 * state + d_choices[step * states() + state];
    }

    std::vector<uint8_t> best_inputs() const
    {
        std::vector<uint8_t> inputs(d_steps);
        auto state = size_t(std::min_element(d_costs.begin(), d_costs.end()) - d_costs.begin());
        for (size_t step = d_steps; step--;) {
            inputs[step] = uint8_t(state >> (d_bits - 1));
            state = survivor(step, state) & (states() - 1);
        }
        return inputs;
    }

private:
    const code_path& d_code;
    size_t d_memory = 0, d_bits, d_steps;
    std::vector<double> d_costs, d_next;
    std::vector<uint8_t> d_choices;
};

/// RLS over the one symbol that each interferer is sending. P does not depend on the
/// data, so the branches share it; each has its own estimates. An interferer whose symbols
/// overlap counts as several users, who take turns.
class windowed_rls
{
public:
    windowed_rls(const cdma_window& window, size_t branches)
        : d_window(window),
          d_overlap(ptrdiff_t(window.overlap())),
          d_users(window.interferers.size() * window.overlap()),
          d_branches(branches),
          d_covariance(d_users * d_users),
          d_estimates(d_users * branches),
          d_spare(d_estimates),
          d_row(d_users),
          d_gain(d_users),
          d_signatures(d_users),
          d_symbol_ends(d_users)
    {
        for (size_t user = 0; user < d_users; ++user)
            d_symbol_ends[user] = start_of(user);
    }

    /// Forgets all that the chips so far have told.
    void restart()
    {
        for (size_t user = 0; user < d_users; ++user)
            forget(user);
    }

    /// Takes the next chip, less each branch's hypothesis, in `errors`; adds to `costs`.
    void update(ptrdiff_t chip, std::vector<double>& errors, std::vector<double>& costs)
    {
        load_row(chip);
        std::fill(d_gain.begin(), d_gain.end(), 0.0);
        for (size_t user = 0; user < d_users; ++user) {
            add(d_gain.data(), d_row[user], &d_covariance[user * d_users], d_users);
            add(errors.data(), -d_row[user], &d_estimates[user * d_branches], d_branches);
        }
        double variance = 1;
        for (size_t user = 0; user < d_users; ++user)
            variance += d_row[user] * d_gain[user];
        const double weight = 1 / variance;
        for (size_t user = 0; user < d_users; ++user) {
            add(&d_estimates[user * d_branches], weight * d_gain[user], errors.data(), d_branches);
            for (size_t other = 0; other < d_users; ++other) // in this order P stays symmetric
                d_covariance[user * d_users + other] -= d_gain[user] * d_gain[other] * weight;
        }
        for (size_t branch = 0; branch < d_branches; ++branch)
            costs[branch] += weight * errors[branch] * errors[branch];
    }

    /// Hands each survivor's estimates to the two branches that leave its state.
    void inherit(const trellis& paths, size_t step)
    {
        for (size_t state = 0; state < paths.states(); ++state) {
            const size_t survivor = paths.survivor(step, state);
            for (size_t row = 0; row < d_estimates.size(); row += d_branches)
                d_spare[row + state] = d_spare[row + state + paths.states()] =
                    d_estimates[row + survivor];
        }
        d_estimates.swap(d_spare);
    }

private:
    static void add(double* sums, double factor, const double* terms, size_t count)
    {
        for (size_t i = 0; i < count; ++i)
            sums[i] += factor * terms[i];
    }

    void load_row(ptrdiff_t chip)
    {
        for (size_t user = 0; user < d_users; ++user) {
            if (chip >= d_symbol_ends[user])
                begin_symbol(user, chip);
            const double* const signature = d_signatures[user];
            const ptrdiff_t at = chip - d_symbol_ends[user] + d_overlap * d_window.chips;
            d_row[user] = signature && at < d_window.reach ? signature[at] : 0;
        }
    }

    const cdma_user& interferer(size_t user) const
    {
        return d_window.interferers[user / size_t(d_overlap)];
    }

    ptrdiff_t start_of(size_t user) const
    {
        return interferer(user).delay + ptrdiff_t(user) % d_overlap * d_window.chips;
    }

    void begin_symbol(size_t user, ptrdiff_t chip)
    {
        const ptrdiff_t turns = (chip - start_of(user)) / (d_overlap * d_window.chips);
        const ptrdiff_t symbol = ptrdiff_t(user) % d_overlap + turns * d_overlap;
        d_signatures[user] = d_window.signature(interferer(user), symbol);
        d_symbol_ends[user] = interferer(user).delay + (symbol + d_overlap) * d_window.chips;
        forget(user);
    }

    void forget(size_t user)
    {
        std::fill_n(&d_estimates[user * d_branches], d_branches, 0.0);
        for (size_t other = 0; other < d_users; ++other)
            d_covariance[user * d_users + other] = d_covariance[other * d_users + user] = 0;
        d_covariance[user * d_users + user] = unseen_variance;
    }

    const cdma_window& d_window;
    ptrdiff_t d_overlap;
    size_t d_users, d_branches;
    std::vector<double> d_covariance, d_estimates, d_spare, d_row, d_gain;
    std::vector<const double*> d_signatures;
    std::vector<ptrdiff_t> d_symbol_ends;
};

} // namespace

std::vector<uint8_t>
decode_matched(const matched_outputs& matched, double amplitude, const code_path& code)
{
    const size_t rate = code.generators.size(), lags = matched.span + 1;
    trellis paths(code, matched.outputs.size(), matched.span);

    // Symbol j costs d(j) * (amplitude * sum of G(j, j - lag) d(j - lag) - output(j)).
    std::vector<std::vector<double>> signs;
    for (size_t index = 0; index < rate; ++index) {
        const auto now = paths.symbols(index);
        signs.push_back(now);
        for (size_t lag = 1; lag < lags; ++lag) {
            auto& products = signs.emplace_back(paths.symbols(index, lag));
            for (size_t branch = 0; branch < now.size(); ++branch)
                products[branch] *= now[branch];
        }
    }

    std::vector<double> costs;
    for (size_t step = 0; step < paths.steps(); ++step) {
        costs.assign(paths.branches(), 0.0);
        for (size_t index = 0; index < rate; ++index)
            for (size_t lag = 0; lag < lags; ++lag) {
                const size_t j = step * rate + index;
                const double weight =
                    lag ? amplitude * matched.gram[j * lags + lag] : -matched.outputs[j];
                const auto& sign = signs[index * lags + lag];
                for (size_t branch = 0; branch < costs.size(); ++branch)
                    costs[branch] += weight * sign[branch];
            }
        paths.advance(step, costs);
    }
    return paths.best_inputs();
}

std::vector<uint8_t> decode_adaptive(const cdma_window& window,
                                     const wanted_symbols& wanted,
                                     double amplitude,
                                     const code_path& code,
                                     bool restarts)
{
    const size_t rate = code.generators.size(), lags = window.overlap();
    trellis paths(code, size_t(wanted.count), lags - 1);
    windowed_rls rls(window, paths.branches());
    std::vector<std::vector<double>> symbols; // [index, lag]
    for (size_t index = 0; index < rate; ++index)
        for (size_t lag = 0; lag < lags; ++lag)
            symbols.push_back(paths.symbols(index, lag));

    std::vector<double> errors(paths.branches()), costs;
    std::vector<const double*> signatures(lags);
    ptrdiff_t chip = 0, symbol = wanted.first;
    const auto listen_until = [&](ptrdiff_t end) { // while the wanted user is silent
        for (; chip < std::min(end, window.length); ++chip) {
            errors.assign(paths.branches(), window.received[chip]);
            rls.update(chip, errors, costs);
        }
    };
    for (size_t step = 0; step < paths.steps(); ++step) {
        costs.assign(paths.branches(), 0.0);
        if (restarts)
            rls.restart();
        for (size_t index = 0; index < rate; ++index, ++symbol) {
            const ptrdiff_t start = wanted.user.delay + symbol * window.chips;
            // The last symbol's echoes belong to no later one.
            const bool is_last = step + 1 == paths.steps() && index + 1 == rate;
            const ptrdiff_t end =
                std::min(start + (is_last ? window.reach : window.chips), window.length);
            for (size_t lag = 0; lag < lags; ++lag) {
                const ptrdiff_t earlier = symbol - ptrdiff_t(lag);
                signatures[lag] =
                    earlier < wanted.first ? nullptr : window.signature(wanted.user, earlier);
            }
            listen_until(start);
            for (; chip < end; ++chip) {
                std::fill(errors.begin(), errors.end(), window.received[chip]);
                for (ptrdiff_t at = chip - start, lag = 0;
                     at < window.reach && signatures[size_t(lag)]; at += window.chips, ++lag) {
                    const double own = amplitude * signatures[size_t(lag)][at];
                    const auto& sent = symbols[index * lags + size_t(lag)];
                    for (size_t branch = 0; branch < errors.size(); ++branch)
                        errors[branch] -= own * sent[branch];
                }
                rls.update(chip, errors, costs);
            }
        }
        if (step + 1 == paths.steps())
            listen_until(window.length);
        paths.advance(step, costs);
        rls.inherit(paths, step);
    }
    return paths.best_inputs();
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/timing.h"

#include <numeric>

namespace gr::blockspread::kernels {
namespace {

/// The DFT of each column of a matrix is what despreads DFT codes, with a user for each bin.
despreader_plan column_dfts(size_t rows, size_t columns)
{
    correlator_plan each;
    each.first_chip = each.first_sample = 0;
    each.width = columns;
    each.rows = rows;
    each.by = correlator_plan::route::dft;
    each.fft = fft_plan(rows);
    each.bins.resize(rows);
    std::iota(each.bins.begin(), each.bins.end(), 0);
    each.gains.assign(rows, 1);
    each.all_in_order = true;
    return { { rows * columns, columns, columns }, rows, { std::move(each) }, {} };
}

std::vector<sample> transformed(const despreader_plan& dfts, const std::vector<sample>& matrix)
{
    std::vector<sample> result(matrix.size());
    std::vector<sample*> rows(dfts.users);
    for (size_t row = 0; row < rows.size(); ++row)
        rows[row] = &result[row * dfts.shape.samples];
    run(dfts, matrix.data(), rows.data(), 0, 1);
    return result;
}

} // namespace

preamble_timing::preamble_timing(size_t chips,
                                 size_t rate,
                                 size_t parts,
                                 int most_turns,
                                 const coefficients& matched,
                                 std::vector<double> taper)
    : d_chips(chips),
      d_segment(chips * rate),
      d_parts(parts),
      d_most_turns(most_turns),
      d_taper(std::move(taper))
{
    require(parts > 0 && rate >= 2, "there must be a part, and 2 samples a chip");
    require(matched.size() % 2 == 1 && matched.size() < 2 * chips, "there are ", matched.size(),
            " bins; they must be an odd number below ", 2 * chips);
    require(most_turns >= 0 && size_t(most_turns) <= chips && d_taper.size() <= chips,
            "the turns and the taps must each be at most ", chips);
    for (size_t bin = 0; bin < matched.size(); ++bin)
        for (size_t eighths = 0; eighths < batch; ++eighths)
            d_matched.emplace_back(matched[bin] / root_of_unity(bin * eighths, 2 * batch * chips));
    d_to_bins = column_dfts(d_segment, parts);
    d_to_delays = column_dfts(2 * chips, batch * parts);
}

preamble_timing::result preamble_timing::operator()(const repetition& found) const
{
    require(found.folded.size() == d_parts * d_segment, "the repetition has ", found.folded.size(),
            " samples, not ", d_parts * d_segment);
    const auto spectra = spectra_of(found, false);
    const auto [turns, gathering] = best_turns(spectra);
    // The wrong way round, the best of all trials stays below this.
    if (gathering < 4) {
        const auto mirrored = spectra_of(found, true);
        if (const auto other = best_turns(mirrored); other.second > 1.2 * gathering)
            return { -other.first, best_delay(mirrored, other.first), true };
    }
    return { turns, best_delay(spectra, turns), false };
}

std::vector<sample> preamble_timing::spectra_of(const repetition& found, bool conjugates) const
{
    std::vector<sample> columns(found.folded.size());
    for (size_t part = 0; part < d_parts; ++part) {
        for (size_t n = 0; n < d_segment; ++n) {
            const sample value(found.folded[part * d_segment + n]);
            columns[n * d_parts + part] = conjugates ? std::conj(value) : value;
        }
    }
    return transformed(d_to_bins, columns);
}

/// The right number gathers the energy into a few delays; any other spreads it evenly.
std::pair<int, double> preamble_timing::best_turns(const std::vector<sample>& spectra) const
{
    int best = 0;
    double highest = -1, gathering = 0;
    for (int next = -d_most_turns; next <= d_most_turns;) {
        std::array<trial, batch> trials;
        for (auto& each : trials)
            each = { std::min(next++, d_most_turns), 0 }; // repeats fill the last batch
        const auto power = profiles(spectra, trials);
        double sums[batch] = {}, squares[batch] = {};
        for (size_t i = 0; i < power.size(); ++i)
            sums[i % batch] += power[i], squares[i % batch] += power[i] * power[i];
        for (size_t i = 0; i < batch; ++i) {
            if (squares[i] > highest) {
                highest = squares[i], best = trials[i].turns;
                gathering = double(2 * d_chips) * squares[i] / (sums[i] * sums[i]);
            }
        }
    }
    return { best, gathering };
}

double preamble_timing::best_delay(const std::vector<sample>& spectra, int turns) const
{
    constexpr size_t steps = 2 * batch; // in a chip
    static_assert(steps == 8, "a trial counts in eighths");
    std::array<trial, batch> trials;
    for (size_t i = 0; i < batch; ++i)
        trials[i] = { turns, i };
    const auto power = profiles(spectra, trials);
    std::vector<double> held(power.size());
    for (size_t tap = 0; tap < d_taper.size(); ++tap) {
        const size_t ahead = steps * tap, wrap = power.size() - ahead;
        for (size_t i = 0; i < held.size(); ++i)
            held[i] += d_taper[tap] * power[i < wrap ? i + ahead : i - wrap];
    }
    return double(std::max_element(held.begin(), held.end()) - held.begin()) / steps;
}

/// Power does not depend on which bin is called the first, and the DFT of the conjugates has
/// that of the inverse DFT.
std::vector<double> preamble_timing::profiles(const std::vector<sample>& spectra,
                                              const std::array<trial, batch>& trials) const
{
    const size_t bins = d_matched.size() / batch, cells = 2 * d_chips * batch;
    std::vector<sample> weighted(cells * d_parts);
    for (size_t i = 0; i < batch; ++i) {
        size_t from = (d_segment - bins / 2 + size_t(trials[i].turns)) % d_segment;
        for (size_t bin = 0; bin < bins; ++bin, from = from + 1 < d_segment ? from + 1 : 0) {
            const sample weight = d_matched[bin * batch + trials[i].eighths];
            for (size_t part = 0; part < d_parts; ++part)
                weighted[(bin * batch + i) * d_parts + part] =
                    std::conj(spectra[from * d_parts + part] * weight);
        }
    }
    const auto responses = transformed(d_to_delays, weighted);
    std::vector<double> power(cells);
    for (size_t part = 0; part < d_parts; ++part)
        for (size_t i = 0; i < cells; ++i)
            power[i] += std::norm(std::complex<double>(responses[i * d_parts + part]));
    return power;
}

} // namespace gr::blockspread::kernels

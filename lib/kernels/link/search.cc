// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/search.h"

#include <cmath>
#include <numeric>

namespace gr::blockspread::kernels {
namespace {

constexpr double deviations = 4;     // of the metric in white noise, for a peak to count
constexpr double widest_miss = 0.6;  // radians by which a peak's phase may be off
constexpr int64_t longest_burst = 4; // finds in quick succession

/// exp(j (first + i step)), for i below `count`.
coefficients powers(double step, size_t count, double first = 0)
{
    coefficients result(count, std::polar(1.0, first));
    const auto factor = std::polar(1.0, step);
    for (size_t i = 1; i < count; ++i)
        result[i] = result[i - 1] * factor;
    return result;
}

/// Where the parabola through three values peaks, relative to the middle one.
double vertex(double before, double peak, double after)
{
    const double curvature = before - 2 * peak + after;
    return curvature < 0 ? std::clamp((before - after) / (2 * curvature), -1.0, 1.0) : 0;
}

} // namespace

repetition_search::repetition_search(size_t segment,
                                     std::vector<float> signs,
                                     size_t parts,
                                     std::vector<double> without_signal,
                                     int64_t start)
    : d_segment(segment),
      d_cell(segment / cells_per_segment),
      d_parts(parts),
      d_signs(std::move(signs)),
      d_without_signal(std::move(without_signal)),
      d_next(start - 2 * int64_t(segment)),
      d_booked_until(d_next)
{
    require(d_cell > 0 && segment % cells_per_segment == 0, "a segment must be whole cells");
    require(parts > 0 && d_signs.size() >= 4 * parts && d_signs.size() % (2 * parts) == 0,
            "each part must have the same even number of segments, at least 4");
    require(d_without_signal.size() == d_signs.size() * d_signs.size(),
            "the matrix must be square");
    for (size_t i = 1; i < d_signs.size(); ++i)
        d_changes.push_back(d_signs[i] * d_signs[i - 1]);
    d_threshold = deviations / std::sqrt(double(d_changes.size() * segment));
    d_reach = (d_signs.size() - 2) * cells_per_segment;
    d_metric.resize(2 * d_reach);
}

std::vector<repetition> repetition_search::operator()(const sample_window& window)
{
    const size_t available = size_t(window.end() - d_next), kept = d_metric.size();
    const size_t length = d_signs.size() * d_segment;
    if (available < length)
        return {};
    const size_t fresh = (available - length) / d_cell + 1;
    d_metric.resize(kept + fresh);
    repetition_metric(window.at(d_next, available), d_cell, d_changes, &d_metric[kept], fresh);
    const int64_t first = d_next - int64_t(kept * d_cell), booking = int64_t(d_reach * d_cell);
    d_next += int64_t(fresh * d_cell);

    std::vector<repetition> found;
    const auto least = float(d_threshold * d_threshold);
    for (size_t cell = d_reach; cell < d_reach + fresh; ++cell) {
        if (!(std::norm(d_metric[cell]) > least && is_peak(cell)))
            continue;
        const int64_t start = first + int64_t(cell * d_cell);
        if (d_booked_until - start > (longest_burst - 1) * booking)
            continue;
        const sample* const samples = window.at(start, length);
        if (const auto turn = refine(samples, std::arg(d_metric[cell]))) {
            const sample offset = dc(window, start, *turn);
            found.push_back(
                { start, *turn, std::abs(d_metric[cell]), offset, fold(samples, *turn, offset) });
            d_booked_until = std::max(d_booked_until, start) + booking;
        }
    }
    d_metric.erase(d_metric.begin(), d_metric.begin() + ptrdiff_t(fresh));
    return found;
}

bool repetition_search::is_peak(size_t cell) const
{
    const auto power = [&](size_t i) { return std::norm(d_metric[i]); };
    const float peak = power(cell);
    for (size_t away = 1; away <= 2 * cells_per_segment; ++away)
        if (power(cell - away) >= peak || power(cell + away) > peak)
            return false;
    // A preamble's sidelobes stay below half its peak, but a cut one may come near.
    for (size_t i = cell - d_reach; i <= cell + d_reach; ++i)
        if (0.6f * 0.6f * power(i) >= peak)
            return false;
    return true;
}

/// The turn near `turn` at which the segments sum best. None if they sum like noise.
std::optional<double> repetition_search::refine(const sample* samples, double turn) const
{
    // Neighbours are summed first, by the turn so far. That spares three quarters of the products,
    // and costs a preamble 0.4 dB at the widest miss.
    const size_t lags = d_signs.size() / d_parts / 2, trials = d_parts > 1 ? 25 : 49;
    const coefficients untwist = powers(-turn, d_signs.size());
    std::vector<sample> weights(untwist.begin(), untwist.end());
    for (size_t i = 0; i < weights.size(); ++i)
        weights[i] *= d_signs[i];
    coefficients products(lags);
    for (size_t first = 0; first < d_signs.size(); first += 2 * lags)
        add_lag_products(samples + first * d_segment, d_segment, &weights[first], products);

    // The energy of the sum is the Fourier series of the products at each lag.
    const double spacing = 2 * widest_miss / double(trials - 1);
    const coefficients backs = powers(-2 * spacing, trials, 2 * widest_miss);
    coefficients series(trials);
    for (size_t lag = lags; --lag > 0;)
        for (size_t i = 0; i < trials; ++i)
            series[i] = (series[i] + products[lag]) * backs[i];
    const auto gain = [&](size_t i) { return 2 * series[i].real(); };

    size_t best = 0;
    for (size_t i = 1; i < trials; ++i)
        best = gain(i) > gain(best) ? i : best;
    best = std::clamp<size_t>(best, 1, trials - 2);
    // Of what the faintest preamble gains. Short parts gain so little that noise comes closer.
    const double share = (d_parts > 1 ? 0.65 : 0.5) * d_threshold;
    const double share_of_pairs = 2 * share / (1 + share);
    if (!(gain(best) > products[0].real() * share_of_pairs * double(lags - 1)))
        return std::nullopt;
    return turn - widest_miss +
           spacing * (double(best) + vertex(gain(best - 1), gain(best), gain(best + 1)));
}

sample repetition_search::dc(const sample_window& window, int64_t start, double turn) const
{
    // The DC is by least squares beside the signal, whose own mean would swamp a plain average.
    const size_t count = d_signs.size();
    const sample* const samples = window.at(start, count * d_segment);
    const coefficients backs = powers(-turn, count);
    std::complex<double> sum, weights;
    for (size_t i = 0; i < count; ++i) {
        const auto projected = std::inner_product(
            backs.begin(), backs.end(), &d_without_signal[i * count], std::complex<double>());
        const auto weight = std::conj(projected) * backs[i];
        const sample* const segment = samples + i * d_segment;
        sum += weight * std::complex<double>(std::reduce(segment, segment + d_segment));
        weights += weight * double(d_segment);
    }
    return sample(sum / weights);
}

coefficients repetition_search::fold(const sample* samples, double turn, sample dc) const
{
    const size_t count = d_signs.size();
    const coefficients backs = powers(-turn, count);
    coefficients folded(d_parts * d_segment);
    std::vector<sample> sums(folded.size());
    for (size_t i = 0; i < count; ++i, samples += d_segment) {
        sample* const part = &sums[i * d_parts / count * d_segment];
        const sample weight = d_signs[i] * sample(backs[i]);
        for (size_t n = 0; n < d_segment; ++n)
            part[n] += weight * (samples[n] - dc);
    }
    const coefficients ramp = powers(-turn / double(d_segment), d_segment);
    for (size_t n = 0; n < sums.size(); ++n)
        folded[n] = std::complex<double>(sums[n]) * ramp[n % d_segment];
    return folded;
}

} // namespace gr::blockspread::kernels

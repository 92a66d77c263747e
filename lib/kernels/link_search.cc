// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_search.h"

#include <cmath>

namespace gr::blockspread::kernels {
namespace {

constexpr double deviations = 4;     // of the metric in white noise, for a peak to count
constexpr double widest_miss = 0.6;  // radians by which a peak's phase may be off
constexpr int64_t longest_burst = 4; // finds in quick succession

/// Where the parabola through three values peaks, relative to the middle one.
double vertex(double before, double peak, double after)
{
    const double bend = before - 2 * peak + after;
    return bend < 0 ? std::clamp((before - after) / (2 * bend), -1.0, 1.0) : 0;
}

} // namespace

repetition_search::repetition_search(size_t segment,
                                     std::vector<float> signs,
                                     size_t parts,
                                     int64_t start)
    : d_segment(segment),
      d_cell(segment / cells_per_segment),
      d_parts(parts),
      d_signs(std::move(signs)),
      d_next(start - 2 * int64_t(segment)),
      d_booked_until(d_next)
{
    require(d_cell > 0 && segment % cells_per_segment == 0, "a segment must be whole cells");
    require(parts > 0 && d_signs.size() >= 4 * parts && d_signs.size() % parts == 0,
            "each part must have the same number of segments, at least 4");
    for (size_t i = 1; i < d_signs.size(); ++i)
        d_changes.push_back(d_signs[i] * d_signs[i - 1]);
    d_threshold = deviations / std::sqrt(double(d_changes.size() * segment));
    d_reach = (d_signs.size() - 2) * cells_per_segment;
    d_metric.resize(2 * d_reach);
}

std::vector<repetition_search::find> repetition_search::operator()(const sample_window& window)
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

    std::vector<find> found;
    const auto least = float(d_threshold * d_threshold);
    for (size_t cell = d_reach; cell < d_reach + fresh; ++cell) {
        if (!(std::norm(d_metric[cell]) > least && is_peak(cell)))
            continue;
        const int64_t start = first + int64_t(cell * d_cell);
        if (d_booked_until - start > (longest_burst - 1) * booking)
            continue;
        if (const auto turn = refine(window.at(start, length), std::arg(d_metric[cell]))) {
            found.emplace_back(start, *turn);
            d_booked_until = std::max(d_booked_until, start) + booking;
        }
    }
    d_metric.erase(d_metric.begin(), d_metric.begin() + ptrdiff_t(fresh));
    return found;
}

bool repetition_search::is_peak(size_t cell) const
{
    const auto highest_within = [&](size_t reach) {
        return std::max_element(&d_metric[cell - reach], &d_metric[cell + reach] + 1,
                                [](sample a, sample b) { return std::norm(a) < std::norm(b); });
    };
    // A preamble's sidelobes stay below half its peak, but a cut one may come near.
    return highest_within(2 * cells_per_segment) == &d_metric[cell] &&
           std::abs(d_metric[cell]) > 0.6f * std::abs(*highest_within(d_reach));
}

/// The turn near `turn` at which the segments sum best. None if they sum like noise.
std::optional<double> repetition_search::refine(const sample* samples, double turn) const
{
    const size_t lags = d_signs.size() / d_parts, trials = d_parts > 1 ? 25 : 49;
    coefficients products(lags);
    for (size_t first = 0; first < d_signs.size(); first += lags)
        add_lag_products(samples + first * d_segment, d_segment, &d_signs[first], products);

    // The energy of the sum is the Fourier series of the products at each lag.
    const double spacing = 2 * widest_miss / double(trials - 1);
    coefficients backs{ std::polar(1.0, widest_miss - turn) }, series(trials);
    for (const auto step = std::polar(1.0, -spacing); backs.size() < trials;)
        backs.push_back(backs.back() * step);
    for (size_t lag = lags; --lag > 0;)
        for (size_t i = 0; i < trials; ++i)
            series[i] = (series[i] + products[lag]) * backs[i];
    const auto gain = [&](size_t i) { return 2 * series[i].real(); };

    size_t best = 0;
    for (size_t i = 1; i < trials; ++i)
        best = gain(i) > gain(best) ? i : best;
    best = std::clamp<size_t>(best, 1, trials - 2);
    if (!(gain(best) > products[0].real() * 0.5 * d_threshold * double(lags - 1)))
        return std::nullopt;
    return turn - widest_miss +
           spacing * (double(best) + vertex(gain(best - 1), gain(best), gain(best + 1)));
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
//
// Symbols in order of arrival overlap only their neighbours, so their correlation matrix
// is banded, and the projection takes time linear in the window's length.

#include "projection/projection.h"

#include <algorithm>
#include <numeric>

namespace gr::blockspread::kernels {
namespace {

/// A signature of unit energy with less than this outside the span of those before it
/// adds nothing to that span.
constexpr double least_pivot = 1e-10;

/// One symbol's signature, as far as the window holds it.
struct column {
    ptrdiff_t start, begin, end;
    const double* chips; ///< from `start`
    ptrdiff_t wanted;    ///< its place among the wanted symbols, or -1 less that among the others

    column(const cdma_window& window, const cdma_user& user, ptrdiff_t symbol, ptrdiff_t place)
        : start(user.delay + symbol * window.chips),
          begin(std::max<ptrdiff_t>(start, 0)),
          end(std::min(start + window.reach, window.length)),
          chips(window.signature(user, symbol)),
          wanted(place)
    {
    }

    double operator[](ptrdiff_t chip) const { return chips[chip - start]; }

    double dot(const double* signal) const
    {
        double sum = 0;
        for (ptrdiff_t chip = begin; chip < end; ++chip)
            sum += (*this)[chip] * signal[chip];
        return sum;
    }

    double dot(const column& other) const
    {
        double sum = 0;
        const ptrdiff_t last = std::min(end, other.end);
        for (ptrdiff_t chip = std::max(begin, other.begin); chip < last; ++chip)
            sum += (*this)[chip] * other[chip];
        return sum;
    }
};

std::vector<column> wanted_columns(const cdma_window& window,
                                   const std::vector<wanted_symbols>& users)
{
    std::vector<column> columns;
    for (ptrdiff_t j = 0; j < users[0].count; ++j)
        for (const auto& wanted : users)
            columns.emplace_back(window, wanted.user, wanted.first + j, ptrdiff_t(columns.size()));
    return columns;
}

/// The interferers' columns merged into `columns`, in order of arrival.
std::vector<column> with_interferers(const cdma_window& window, std::vector<column> columns = {})
{
    ptrdiff_t place = 0;
    for (const auto& user : window.interferers) {
        const ptrdiff_t echoes = window.reach - window.chips;
        ptrdiff_t symbol = std::max<ptrdiff_t>(-user.delay - echoes, 0) / window.chips;
        for (; user.delay + symbol * window.chips < window.length; ++symbol)
            columns.emplace_back(window, user, symbol, -1 - place - symbol % window.period);
        place += window.period;
    }
    std::stable_sort(columns.begin(), columns.end(),
                     [](const column& a, const column& b) { return a.start < b.start; });
    return columns;
}

/// B = A' A = L D L' for columns A, `depth` of which may overlap. Unlike banded_ldl it is real, and
/// takes a singular B: cut and chance signatures are often dependent.
class column_span
{
public:
    column_span(std::vector<column> sorted, size_t depth)
        : columns(std::move(sorted)),
          d_size(columns.size()),
          d_stride(std::max<size_t>(depth, 1)),
          d_factors(d_size * d_stride)
    {
        for (size_t i = 0; i < d_size; ++i)
            for (size_t k = 0; k < reach(i); ++k)
                factor(i)[k] = columns[i].dot(columns[i + k]);
        for (size_t i = 0; i < d_size; ++i) {
            double* const own = factor(i);
            own[0] = own[0] > least_pivot ? 1 / own[0] : 0;
            for (size_t k = 1; k < reach(i); ++k) {
                const double multiplier = own[k] * own[0];
                double* const later = factor(i + k);
                for (size_t m = k; m < reach(i); ++m)
                    later[m - k] -= multiplier * own[m];
                own[k] = multiplier;
            }
        }
    }

    /// B^-1 A' signal
    std::vector<double> fit(const double* signal) const
    {
        std::vector<double> x(d_size);
        for (size_t i = 0; i < d_size; ++i) {
            x[i] += columns[i].dot(signal);
            for (size_t k = 1; k < reach(i); ++k)
                x[i + k] -= factor(i)[k] * x[i];
        }
        for (size_t i = d_size; i--;) {
            x[i] *= factor(i)[0];
            for (size_t k = 1; k < reach(i); ++k)
                x[i] -= factor(i)[k] * x[i + k];
        }
        return x;
    }

    std::vector<double> residual(const cdma_window& window,
                                 const std::vector<double>& symbols) const
    {
        std::vector<double> rest(window.received, window.received + window.length);
        for (size_t i = 0; i < d_size; ++i)
            for (ptrdiff_t chip = columns[i].begin; chip < columns[i].end; ++chip)
                rest[size_t(chip)] -= symbols[i] * columns[i][chip];
        return rest;
    }

    /// Takahashi's recurrence for B^-1 within `width` of its diagonal, from the last row up.
    /// In visit(i, diagonal), diagonal(r) points at entry (r, r), for r from i to i + width.
    template <class Visit>
    void visit_inverse(size_t width, const Visit& visit) const
    {
        size_t rows = 1;
        while (rows <= width)
            rows *= 2;
        std::vector<double> ring(rows * (2 * width + 1));
        const auto diagonal = [&](size_t r) {
            return &ring[(r & (rows - 1)) * (2 * width + 1) + width];
        };
        for (size_t i = d_size; i--;) {
            double* const row = diagonal(i);
            const size_t count = std::min(width, d_size - 1 - i);
            std::fill_n(row + 1, count, 0.0);
            for (size_t k = 1; k < reach(i); ++k) {
                const double multiplier = factor(i)[k];
                const double* const later = diagonal(i + k) - k;
                for (size_t m = 1; m <= count; ++m)
                    row[m] -= multiplier * later[m];
            }
            row[0] = factor(i)[0];
            for (size_t k = 1; k < reach(i); ++k)
                row[0] -= factor(i)[k] * row[k];
            for (size_t m = 1; m <= count; ++m)
                *(diagonal(i + m) - m) = row[m];
            visit(i, diagonal);
        }
    }

    const std::vector<column> columns;

private:
    size_t reach(size_t i) const { return std::min(d_stride, d_size - i); }

    /// 1 / D(i), then column i of L below its diagonal.
    double* factor(size_t i) { return &d_factors[i * d_stride]; }
    const double* factor(size_t i) const { return &d_factors[i * d_stride]; }

    size_t d_size, d_stride;
    std::vector<double> d_factors;
};

/// A wanted symbol's correlations with the interfering columns from `first` on.
struct overlap {
    size_t first;
    std::vector<double> values;
};

std::vector<overlap> overlaps(const std::vector<column>& wanted, const std::vector<column>& others)
{
    std::vector<overlap> found;
    size_t first = 0, end = 0;
    for (const auto& own : wanted) {
        while (first < others.size() && others[first].end <= own.begin)
            ++first;
        end = std::max(end, first);
        while (end < others.size() && others[end].begin < own.end)
            ++end;
        found.push_back({ first, std::vector<double>(end - first) });
        for (size_t i = first; i < end; ++i)
            found.back().values[i - first] = own.dot(others[i]);
    }
    return found;
}

column_span span_of_interferers(const cdma_window& window)
{
    return { with_interferers(window), window.interferers.size() * window.overlap() };
}

} // namespace

std::vector<double> residual(const cdma_window& window)
{
    const column_span others = span_of_interferers(window);
    return others.residual(window, others.fit(window.received));
}

std::pair<std::vector<double>, std::vector<double>> fit(const cdma_window& window)
{
    const column_span others = span_of_interferers(window);
    const auto by_arrival = others.fit(window.received);
    std::vector<double> symbols(window.interferers.size() * size_t(window.period));
    for (size_t i = 0; i < by_arrival.size(); ++i)
        symbols[size_t(-1 - others.columns[i].wanted)] = by_arrival[i];
    return { others.residual(window, by_arrival), std::move(symbols) };
}

matched_outputs
project(const cdma_window& window, const std::vector<wanted_symbols>& wanted, size_t span)
{
    const column_span others = span_of_interferers(window);
    const auto own = wanted_columns(window, wanted);
    const auto rest = others.residual(window, others.fit(window.received));

    matched_outputs matched{ span, {}, std::vector<double>(own.size() * (span + 1)) };
    for (size_t j = 0; j < own.size(); ++j) {
        matched.outputs.push_back(own[j].dot(rest.data()));
        for (size_t lag = 0; lag <= std::min(span, j); ++lag)
            matched.gram[j * (span + 1) + lag] = own[j].dot(own[j - lag]);
    }

    // A' M A = A' A - C' B^-1 C, where C holds the overlaps.
    const auto cross = overlaps(own, others.columns);
    std::vector<double> solved;
    size_t pending = own.size();
    const size_t symbols = (span + wanted.size() - 1) / wanted.size() + 2 * window.overlap();
    others.visit_inverse(
        symbols * window.interferers.size(), [&](size_t row, const auto& diagonal) {
            for (; pending && cross[pending - 1].first >= row; --pending) {
                const size_t j = pending - 1, last = std::min(j + span, own.size() - 1);
                const auto& [first, values] = cross[j];
                solved.assign(cross[last].first + cross[last].values.size() - first, 0.0);
                for (size_t k = 0; k < values.size(); ++k) {
                    const double* const inverse = diagonal(first + k) - k;
                    for (size_t m = 0; m < solved.size(); ++m)
                        solved[m] += values[k] * inverse[m];
                }
                for (size_t i = j; i <= last; ++i)
                    matched.gram[i * (span + 1) + i - j] -=
                        std::inner_product(cross[i].values.begin(), cross[i].values.end(),
                                           solved.data() + (cross[i].first - first), 0.0);
            }
        });
    return matched;
}

matched_outputs decorrelate(const cdma_window& window, const wanted_symbols& wanted)
{
    const size_t depth = (window.interferers.size() + 1) * window.overlap(),
                 count = size_t(wanted.count);
    const column_span all(with_interferers(window, wanted_columns(window, { wanted })), depth);
    const auto symbols = all.fit(window.received);
    matched_outputs matched{ 0, std::vector<double>(count), std::vector<double>(count) };
    all.visit_inverse(depth, [&](size_t row, const auto& diagonal) {
        const double variance = *diagonal(row);
        if (const ptrdiff_t j = all.columns[row].wanted; j >= 0 && variance > 0) {
            matched.gram[size_t(j)] = 1 / variance;
            matched.outputs[size_t(j)] = symbols[row] / variance;
        }
    });
    return matched;
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/banded.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace gr::blockspread::kernels {
namespace {

/// The largest absolute row sum, which bounds the largest eigenvalue.
double row_norm(const banded_matrix& a)
{
    std::vector<double> sums(a.size());
    for (size_t i = 0; i < a.size(); ++i) {
        for (size_t j = a.first(i); j <= i; ++j) {
            const double magnitude = std::sqrt(std::norm(a(i, j)));
            sums[i] += magnitude;
            sums[j] += j < i ? magnitude : 0;
        }
    }
    return *std::max_element(sums.begin(), sums.end());
}

/// Of unit energy. The last one is kept, as a sweep designs millions of one size.
const coefficients& chirp(size_t length)
{
    thread_local coefficients x;
    if (x.size() != length) {
        const double size = double(length);
        x.clear();
        for (double i = 0; i < size; ++i)
            x.push_back(std::polar(1 / std::sqrt(size), (M_PI * i / size + 1) * i));
    }
    return x;
}

} // namespace

banded_ldl::banded_ldl(banded_matrix matrix)
    : d_factors(std::move(matrix)), d_norm(row_norm(d_factors)), d_is_definite(factor())
{
}

double banded_ldl::condition() const
{
    return d_is_definite ? d_norm * inverse_norm() : std::numeric_limits<double>::infinity();
}

bool banded_ldl::factor()
{
    auto& f = d_factors;
    coefficients scaled(f.size()); // row i of L D
    for (size_t i = 0; i < f.size(); ++i) {
        double pivot = f(i, i).real();
        for (size_t j = f.first(i); j < i; ++j) {
            auto entry = f(i, j);
            for (size_t k = f.first(i); k < j; ++k)
                entry -= scaled[k] * std::conj(f(j, k));
            scaled[j] = entry;
            f(i, j) = entry / f(j, j).real();
            pivot -= std::norm(entry) / f(j, j).real();
        }
        if (!(pivot > 0))
            return false;
        f(i, i) = pivot;
    }
    return true;
}

/// Inverse iteration from a chirp, which holds some of every frequency.
double banded_ldl::inverse_norm() const
{
    coefficients x = chirp(d_factors.size());
    double growth = 0;
    for (int step = 0; step < 3; ++step) {
        solve(x);
        double energy = 0;
        for (const auto& value : x)
            energy += std::norm(value);
        growth = std::sqrt(energy);
        for (auto& value : x)
            value /= growth;
    }
    return growth;
}

void banded_ldl::solve_forward(coefficients& x) const
{
    const auto& f = d_factors;
    for (size_t i = 0; i < f.size(); ++i) {
        auto value = x[i];
        for (size_t j = f.first(i); j < i; ++j)
            value -= f(i, j) * x[j];
        x[i] = value;
    }
    for (size_t i = 0; i < f.size(); ++i)
        x[i] /= f(i, i).real();
}

void banded_ldl::solve(coefficients& x) const
{
    const auto& f = d_factors;
    solve_forward(x);
    for (size_t i = f.size(); i-- > 0;) {
        const auto value = x[i];
        for (size_t j = f.first(i); j < i; ++j)
            x[j] -= std::conj(f(i, j)) * value;
    }
}

/// The band of Z = A^-1 follows from Z L = L^-H D^-1, last column first.
std::vector<double> banded_ldl::inverse_diagonal() const
{
    const auto& f = d_factors;
    banded_matrix z(f.size(), f.band());
    std::vector<double> diagonal(f.size());
    coefficients column(f.size()), product(f.size());
    for (size_t j = f.size(); j-- > 0;) {
        for (size_t i = j + 1; i < f.end(j); ++i) {
            column[i] = f(i, j);
            auto sum = z(i, i) * column[i];
            for (size_t k = j + 1; k < i; ++k) {
                sum += z(i, k) * column[k];
                product[k] += std::conj(z(i, k)) * column[i];
            }
            product[i] = sum;
        }
        diagonal[j] = 1 / f(j, j).real();
        for (size_t i = j + 1; i < f.end(j); ++i) {
            z(i, j) = -product[i];
            diagonal[j] += (std::conj(product[i]) * column[i]).real();
        }
        z(j, j) = diagonal[j];
    }
    return diagonal;
}

/// By Gohberg and Semencul's formula, from the inverse's first column.
std::vector<double> banded_ldl::toeplitz_inverse_diagonal() const
{
    const size_t size = d_factors.size();
    coefficients x(size);
    x[0] = 1;
    solve(x);
    std::vector<double> diagonal(size, x[0].real());
    for (size_t k = 1; 2 * k < size; ++k)
        diagonal[k] = diagonal[size - 1 - k] =
            diagonal[k - 1] + (std::norm(x[k]) - std::norm(x[size - k])) / x[0].real();
    return diagonal;
}

} // namespace gr::blockspread::kernels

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

/// The same for a Toeplitz matrix, whose rows all hold the entries of its first column.
double toeplitz_row_norm(const banded_matrix& a)
{
    const size_t reach = a.end(0) - 1;
    std::vector<double> sums(reach + 1); // of so many entries beside the diagonal
    for (size_t i = 1; i <= reach; ++i)
        sums[i] = sums[i - 1] + std::sqrt(std::norm(a(i, 0)));
    double most = 0;
    for (size_t i = 0; i <= reach; ++i)
        most = std::max(most, sums[i] + sums[std::min(reach, a.size() - 1 - i)]);
    return a(0, 0).real() + most;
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

banded_ldl::banded_ldl(banded_matrix matrix, bool toeplitz)
    : d_factors(std::move(matrix)),
      d_norm(toeplitz ? toeplitz_row_norm(d_factors) : row_norm(d_factors)),
      d_is_definite(toeplitz ? factor_toeplitz() : factor())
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

/// Schur's algorithm. `column` is each column of L D in turn, and `rest` what a hyperbolic
/// rotation has yet to move into it. Making the second from the new first keeps it stable.
bool banded_ldl::factor_toeplitz()
{
    auto& f = d_factors;
    const size_t length = f.end(0);
    coefficients both(2 * length + 1);
    std::complex<double>*const column = both.data(), *const rest = column + length;
    for (size_t i = 0; i < length; ++i)
        column[i] = rest[i] = f(i, 0);
    for (size_t j = 0; j < f.size(); ++j) {
        const double pivot = column[0].real(), per_pivot = 1 / pivot;
        if (!(pivot > 0))
            return false;
        f(j, j) = pivot;
        for (size_t i = j + 1; i < f.end(j); ++i)
            f(i, j) = column[i - j] * per_pivot;
        const auto reflection = rest[1] * per_pivot;
        const double kept = 1 - std::norm(reflection);
        for (size_t i = 0; i < length; ++i) {
            column[i] -= std::conj(reflection) * rest[i + 1];
            rest[i] = kept * rest[i + 1] - reflection * column[i];
        }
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

void banded_ldl::solve_backward(coefficients& x) const
{
    const auto& f = d_factors;
    for (size_t j = f.size(); j-- > 0;) {
        auto value = x[j];
        for (size_t i = f.end(j) - 1; i > j; --i)
            value -= std::conj(f(i, j)) * x[i];
        x[j] = value;
    }
}

void banded_ldl::solve(coefficients& x) const
{
    solve_forward(x);
    solve_backward(x);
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

/// It is the last column, conjugated and upside down, and that needs no forward pass.
coefficients banded_ldl::toeplitz_inverse_column() const
{
    const size_t last = d_factors.size() - 1;
    coefficients x(last + 1);
    x[last] = 1 / d_factors(last, last).real();
    solve_backward(x);
    std::reverse(x.begin(), x.end());
    for (auto& value : x)
        value = std::conj(value);
    return x;
}

/// By Gohberg and Semencul's formula.
std::vector<double> toeplitz_inverse_diagonal(const coefficients& x)
{
    const size_t size = x.size();
    std::vector<double> diagonal(size, x[0].real());
    for (size_t k = 1; 2 * k < size; ++k)
        diagonal[k] = diagonal[size - 1 - k] =
            diagonal[k - 1] + (std::norm(x[k]) - std::norm(x[size - k])) / x[0].real();
    return diagonal;
}

} // namespace gr::blockspread::kernels

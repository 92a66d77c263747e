// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/kernels/types.h>

namespace gr::blockspread::kernels {

/// The lower half of a Hermitian matrix that is zero beyond `band` off its diagonal.
class banded_matrix
{
public:
    banded_matrix(size_t size, size_t band)
        : d_size(size), d_band(band), d_entries(size * (band + 1))
    {
    }

    size_t size() const { return d_size; }
    size_t band() const { return d_band; }

    /// Row i has columns first(i) to i; column i has rows i to end(i) - 1.
    size_t first(size_t i) const { return i > d_band ? i - d_band : 0; }
    size_t end(size_t i) const { return std::min(d_size, i + d_band + 1); }

    std::complex<double>& operator()(size_t row, size_t column)
    {
        return d_entries[(row + 1) * d_band + column];
    }
    std::complex<double> operator()(size_t row, size_t column) const
    {
        return d_entries[(row + 1) * d_band + column];
    }

private:
    size_t d_size, d_band;
    coefficients d_entries;
};

/// A = L D L^H with L unit lower triangular, in O(size * band^2).
class banded_ldl
{
public:
    /// If A is Toeplitz, that takes only O(size * band), and only its first column is read.
    explicit banded_ldl(banded_matrix matrix, bool toeplitz = false);

    /// An estimate of A's condition number; infinite if A is not positive definite,
    /// and then nothing else here has a meaning.
    double condition() const;

    /// A bound on A's largest eigenvalue.
    double norm() const { return d_norm; }

    /// L below the diagonal, D on it.
    const banded_matrix& factors() const { return d_factors; }

    /// x = A^-1 x
    void solve(coefficients& x) const;

    /// x = D^-1 L^-1 x, the first half of solve().
    void solve_forward(coefficients& x) const;

    std::vector<double> inverse_diagonal() const;

    /// The first column of A^-1, if A is Toeplitz. All the rest of the inverse follows from it.
    coefficients toeplitz_inverse_column() const;

private:
    bool factor();
    bool factor_toeplitz();
    void solve_backward(coefficients& x) const;
    double inverse_norm() const;

    banded_matrix d_factors;
    double d_norm;
    bool d_is_definite;
};

/// The diagonal of a Toeplitz matrix's inverse, from that inverse's first column.
std::vector<double> toeplitz_inverse_diagonal(const coefficients& x);

} // namespace gr::blockspread::kernels

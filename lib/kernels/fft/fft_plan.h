// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/kernels/types.h>

#include <cmath>
#include <cstdint>
#include <memory>

namespace gr::blockspread::kernels {

inline std::complex<double> root_of_unity(size_t power, size_t size)
{
    return std::polar(1.0, -2 * M_PI * double(power % size) / double(size));
}

/// The DFTs that the kernel does in registers, in the order that a plan takes them.
constexpr size_t unrolled_radices[] = { 17, 16, 13, 12, 11, 10, 8, 7, 6, 5, 4, 3, 2 };

/// Other primes up to this one take a matrix, if that is cheaper than Rader's algorithm.
constexpr size_t largest_direct_radix = 251;

struct rader_plan;

/// The factors and twiddles of a forward DFT of any size.
struct fft_plan {
    /// DFTs of size `radix` over inputs `span` apart, after earlier passes have split the
    /// transform into `parts` shorter ones.
    struct pass {
        size_t radix, span, parts;

        // One of these, if the radix is not unrolled.
        std::vector<sample> matrix; ///< rows and columns 1 to radix / 2 of the DFT's
        std::shared_ptr<const rader_plan> rader;
    };

    std::vector<pass> passes;       ///< none if the size is 1
    std::vector<sample> roots;      ///< exp(-2j pi i / size)
    std::vector<uint32_t> in_order; ///< 0, 1, ..., size - 1

    /// Only radices up to `widest`, which is at least 7, are unrolled.
    explicit fft_plan(size_t size = 0, size_t widest = unrolled_radices[0]);

    size_t size() const { return roots.size(); }

    /// Rows of working memory.
    size_t room() const;

    /// Roughly, in complex multiplications a point.
    size_t cost() const;
};

/// Rader's algorithm: a DFT of prime size p is a circular convolution of size p - 1.
struct rader_plan {
    static constexpr size_t widest = 12; ///< wider radices would not repay their compilation

    fft_plan fft;
    std::vector<uint32_t> order;    ///< the powers of a generator, modulo p
    std::vector<sample> spectrum;   ///< of the roots in the opposite order, over p - 1
    std::vector<uint32_t> bin_rows; ///< in order, except that bin 0 is set aside in row p - 1
};

} // namespace gr::blockspread::kernels

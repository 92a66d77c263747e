// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/kernels/types.h>

#include <cmath>
#include <memory>

namespace gr::blockspread::kernels {

inline std::complex<double> root_of_unity(size_t power, size_t size)
{
    return std::polar(1.0, -2 * M_PI * double(power % size) / double(size));
}

/// The DFTs that the kernel does in registers, in the order that a plan takes them.
constexpr size_t unrolled_radices[] = { 16, 8, 4, 2, 3, 5, 7, 11, 13, 17 };

struct rader_plan;

/// The factors and twiddles of a forward DFT of any size.
struct fft_plan {
    /// DFTs of size `radix` over inputs `span` apart, after earlier passes have split the
    /// transform into `parts` shorter ones.
    struct pass {
        size_t radix, span, parts;
        std::shared_ptr<const rader_plan> rader; ///< if the radix is not unrolled
    };

    std::vector<pass> passes;  ///< none if the size is 1
    std::vector<sample> roots; ///< exp(-2j pi i / size)

    /// Powers of two are taken up to `widest` at a time: as many as fit the registers.
    explicit fft_plan(size_t size = 0, size_t widest = 16);

    size_t size() const { return roots.size(); }

    /// Rows of working memory.
    size_t room() const;

    /// Roughly, in complex multiplications a point.
    size_t cost() const;
};

/// Rader's algorithm: a DFT of prime size p is a circular convolution of size p - 1.
struct rader_plan {
    fft_plan fft;
    std::vector<size_t> order;    ///< the powers of a generator, modulo p
    std::vector<sample> spectrum; ///< of the roots in the opposite order, over p - 1
};

} // namespace gr::blockspread::kernels

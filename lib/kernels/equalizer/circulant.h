// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/kernels/types.h>

#include <array>
#include <memory>

namespace gr::blockspread::kernels {

/// An FFT in place, whose passes each fit the registers. It leaves the bins out of order,
/// which costs nothing where they are only weighted and transformed back.
struct scrambled_fft {
    static constexpr size_t largest_radix = 8;

    /// DFTs of size `radix`, over entries `span` apart.
    struct pass {
        size_t radix, span;
        std::array<sample, largest_radix> roots; ///< exp(-2j pi i / radix)
        std::vector<sample> twiddles;            ///< [column 1 to span - 1][output 1 to radix - 1]
    };

    std::vector<pass> passes; ///< the last has a span of 1
    std::vector<size_t> bins; ///< which one each entry ends up holding
};

/// A circulant matrix: an FFT, a weight for each bin, and the inverse FFT.
struct circulant {
    std::shared_ptr<const scrambled_fft> fft;
    std::vector<sample> weights; ///< in the FFT's order

    /// From the weight of each bin. Their number must be a size that has passes.
    explicit circulant(const coefficients& spectrum);

    size_t size() const { return weights.size(); }

    /// 0 if `size` has no FFT, being 1 or having a prime factor above 7.
    static size_t passes(size_t size);

    /// The quickest size of `least` or more.
    static size_t size_for(size_t least);
};

/// The DFT of x and zeros, in double precision, for designs. It is quick if `size` has small
/// factors or x is short. An x longer than `size` wraps around.
coefficients dft(const coefficients& x, size_t size);

coefficients inverse_dft(const coefficients& spectrum);

} // namespace gr::blockspread::kernels

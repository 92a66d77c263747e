// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/kernels/types.h>

#include <cmath>
#include <numeric>

namespace gr::blockspread::kernels {

inline std::complex<double> root_of_unity(size_t power, size_t size)
{
    return std::polar(1.0, -2 * M_PI * double(power % size) / double(size));
}

/// The factors and twiddles of a forward DFT of any size.
struct fft_plan {
    std::vector<size_t> radices;
    std::vector<sample> roots; ///< exp(-2j pi i / size)

    explicit fft_plan(size_t size = 0)
    {
        for (size_t i = 0; i < size; ++i)
            roots.emplace_back(root_of_unity(i, size));
        for (; size > 1 && size % 4 == 0; size /= 4)
            radices.push_back(4);
        for (size_t prime = 2; size > 1; ++prime)
            for (; size % prime == 0; size /= prime)
                radices.push_back(prime);
    }

    size_t size() const { return roots.size(); }

    /// Roughly, in complex multiplications a point.
    size_t cost() const
    {
        return std::accumulate(
            radices.begin(), radices.end(), size_t{ 0 },
            [](size_t sum, size_t radix) { return sum + (radix % 2 ? radix : 1); });
    }
};

} // namespace gr::blockspread::kernels

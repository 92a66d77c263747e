// SPDX-License-Identifier: GPL-3.0-or-later
//
// The ziggurat of Marsaglia and Tsang (2000) on the generator PCG64 of O'Neill (2014). It uses
// the random bits as NumPy does, so that a seed keeps its noise. NumPy itself is slower because
// it calls a function for each word, and branches on each number's sign.

#include "simulation/simulation.h"

#include <hwy/base.h>

#include <cmath>

namespace gr::blockspread::kernels {
namespace {

struct pcg64 {
    uint64_t high, low, step_high, step_low;

    HWY_INLINE uint64_t next()
    {
        constexpr uint64_t factor_high = 0x2360ed051fc65da4, factor_low = 0x4385df649fccf645;
        uint64_t carried;
        const uint64_t product = hwy::Mul128(low, factor_low, &carried);
        high = high * factor_low + low * factor_high + carried + step_high;
        low = product + step_low;
        high += low < product;
        const uint64_t folded = high ^ low, turn = high >> 58;
        return folded >> turn | folded << (-turn & 63);
    }

    HWY_INLINE double uniform() { return double(next() >> 11) * 0x1p-53; }
};

double bell(double x) { return std::exp(-x * x / 2); }

/// Layers of equal area that cover the bell. Number 0 is the base with the tail; 1 is the top.
struct ziggurat {
    static constexpr size_t layers = 256;
    static constexpr double tail_start = 3.6541528853610088;

    double unit[2 * layers]; ///< a layer's width over 2^52; the second half has the minus signs
    double floor[layers];    ///< the height of its lower edge; at 0, the peak's
    int64_t inside[layers];  ///< units that lie wholly under the bell

    ziggurat()
    {
        const double area =
            tail_start * bell(tail_start) + std::sqrt(M_PI / 2) * std::erfc(tail_start * M_SQRT1_2);
        const auto set = [&](size_t layer, double width, double width_above) {
            unit[layer] = width * 0x1p-52;
            unit[layer + layers] = -unit[layer];
            floor[layer] = layer ? bell(width) : 1;
            inside[layer] = int64_t(width_above / width * 0x1p52);
        };
        set(0, area / bell(tail_start), tail_start);
        double width = tail_start;
        for (size_t layer = layers - 1; layer > 0; --layer) {
            const double above =
                layer > 1 ? std::sqrt(-2 * std::log(area / width + bell(width))) : 0;
            set(layer, width, above);
            width = above;
        }
    }

    HWY_INLINE double draw(pcg64& bits) const
    {
        while (true) {
            const uint64_t word = bits.next();
            const size_t layer = word % layers;
            const auto units = int64_t(word << 3 >> 12);
            const double x = double(units) * unit[word % (2 * layers)];
            if (HWY_LIKELY(units < inside[layer]))
                return x;
            if (layer == 0)
                return units & 256 ? -in_tail(bits) : in_tail(bits);
            if (floor[layer] + (floor[layer - 1] - floor[layer]) * bits.uniform() < bell(x))
                return x;
        }
    }

    /// After Marsaglia (1964).
    static HWY_INLINE double in_tail(pcg64& bits)
    {
        while (true) {
            const double beyond = -std::log1p(-bits.uniform()) / tail_start;
            if (-2 * std::log1p(-bits.uniform()) > beyond * beyond)
                return tail_start + beyond;
        }
    }
};

} // namespace

void add_normals(uint64_t* state, double scale, float* out, size_t count)
{
    static const ziggurat normal;
    pcg64 bits{ state[0], state[1], state[2], state[3] };
    for (size_t n = 0; n < count; ++n)
        out[n] += float(scale * normal.draw(bits));
    state[0] = bits.high;
    state[1] = bits.low;
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
//
// VOLK runs the trellis; the soft bits' scale and the way back are left to its caller.

#include "link.h"
#include "require.h"

#include <volk/volk.h>
#include <volk/volk_alloc.hh>

#include <algorithm>
#include <bitset>
#include <cmath>

namespace gr::blockspread::kernels {
namespace {

constexpr unsigned states = 64;
constexpr unsigned polynomials[] = { 0117, 0155 }; // 171 and 133, with the newest bit lowest

// VOLK's path metrics are bytes, and overflow if the soft bits use their whole range.
constexpr float typical = 24, largest = 48;

volk::vector<uint8_t> branch_table()
{
    volk::vector<uint8_t> table;
    for (const unsigned polynomial : polynomials)
        for (unsigned state = 0; state < states; state += 2)
            table.push_back(std::bitset<8>(state & polynomial).count() % 2 ? 255 : 0);
    return table;
}

void quantise(const float* soft, uint8_t* out, size_t count)
{
    float sums[4] = {};
    for (size_t i = 0; i < count; i += 4)
        for (size_t lane = 0; lane < 4; ++lane)
            sums[lane] += std::abs(soft[i + lane]);
    const float scale = typical * float(count) / (sums[0] + sums[1] + sums[2] + sums[3]);
    if (!(scale > 0 && std::isfinite(scale))) {
        std::fill_n(out, count, 128);
        return;
    }
    for (size_t i = 0; i < count; ++i) {
        const int level = int(soft[i] * scale + 127.5f);
        out[i] = uint8_t(std::clamp(level, 127 - int(largest), 127 + int(largest)));
    }
}

} // namespace

void viterbi(const float* soft, uint8_t* bits, size_t count)
{
    require(count % 2 == 0, "count is ", count, "; it must be even");
    static auto branches = branch_table();
    thread_local volk::vector<uint8_t> levels, metrics;
    thread_local volk::vector<uint64_t> decisions;
    levels.resize(2 * count);
    quantise(soft, levels.data(), levels.size());
    decisions.assign(count, 0);
    metrics.assign(2 * states, 63);
    metrics[0] = 0;
    volk_8u_x4_conv_k7_r2_8u(&metrics[states], &metrics[0], levels.data(),
                             reinterpret_cast<uint8_t*>(decisions.data()), unsigned(count), 0,
                             branches.data());

    const uint64_t* const choices = decisions.data();
    for (size_t t = count, state = 0; t-- > 0;) {
        bits[t] = state & 1;
        state = state >> 1 | (choices[t] >> state & 1) << 5;
    }
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
//
// The inner loops of error-rate trials. They serve the Python half, and are not installed.
#pragma once

#include <gnuradio/blockspread/api.h>
#include <gnuradio/blockspread/kernels/despreader.h>

#include <cstdint>

namespace gr::blockspread::kernels {

/// What the widest target holds in a vector. Work comes in such groups on every target.
constexpr size_t lane_group = 16;

constexpr size_t whole_groups(size_t count)
{
    return (count + lane_group - 1) / lane_group * lane_group;
}

/// Circular Gaussian noise, true down to a probability of 1e-12 a sample.
///
/// `seed` is [word][stream]: four random words for each of lane_group xoshiro128++ generators
/// (Blackman and Vigna, 2021). `count` is a multiple of lane_group.
BLOCKSPREAD_API void
gaussian_noise(const uint32_t* seed, float variance, sample* out, size_t count);

/// A multipath channel that moves along straight lines between sets of taps, and a carrier.
struct moving_channel {
    const sample* taps; ///< [time][tap]
    size_t times;       ///< 1 if it holds still; else they reach the last output
    size_t length;
    size_t step;   ///< samples between the times; a multiple of lane_group
    double phase;  ///< of the carrier at the first output
    double offset; ///< radians a sample
};

/// Adds the count + length - 1 samples that the channel makes of `in`.
BLOCKSPREAD_API void
add_arrival(const moving_channel& channel, const sample* in, size_t count, sample* out);

/// A scheme that sends copies of a block, each multiplied by one chip of a code.
struct copy_sizes {
    size_t block_len;
    size_t prefix; ///< symbols from a block's end that go ahead of it
    size_t stride; ///< chips from one copy to the next
    size_t chips;  ///< in a block
    size_t users;
    size_t length; ///< of each user's taps

    /// The chips that a copy reaches.
    size_t span() const { return prefix + block_len + length - 1; }
};

struct BLOCKSPREAD_API copy_layout : copy_sizes {
    /// `codes` is [copy][user].
    copy_layout(const copy_sizes& sizes, const std::vector<sample>& codes);
    despreader mixer;
};

/// Adds the blocks * chips + length - 1 chips that arrive when symbols[user][block][symbol]
/// are spread and pass through taps[user][tap]. Copying commutes with a channel that holds
/// still, so each block is filtered once and not once for each copy.
BLOCKSPREAD_API void add_copies(const copy_layout& layout,
                                const sample* taps,
                                const sample* symbols,
                                size_t blocks,
                                sample* out);

struct error_counts {
    size_t bits, symbols;
};

/// Compares the index of the point nearest to each symbol with its label. There are 2, 4 or 16.
BLOCKSPREAD_API error_counts count_errors(const std::vector<sample>& points,
                                          const sample* symbols,
                                          const uint8_t* labels,
                                          size_t count);

} // namespace gr::blockspread::kernels

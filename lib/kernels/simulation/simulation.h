// SPDX-License-Identifier: GPL-3.0-or-later
//
// The inner loops of trials and channels. They serve the Python half, and are not installed.
#pragma once

#include <gnuradio/blockspread/api.h>
#include <gnuradio/blockspread/kernels/despreader.h>
#include <gnuradio/blockspread/kernels/equalizer.h>

#include <cstdint>

namespace gr::blockspread::kernels {

/// What the widest target holds in a vector. Work comes in such groups on every target.
constexpr size_t lane_group = 16;

constexpr size_t whole_groups(size_t count)
{
    return (count + lane_group - 1) / lane_group * lane_group;
}

constexpr size_t noise_group = 4 * lane_group;

/// Circular Gaussian noise, true down to a probability of 1e-12 a sample.
///
/// `state` is [word][stream]: four random words for each of lane_group xoshiro128++ generators
/// (Blackman and Vigna, 2021), which it advances. `count` is a multiple of noise_group.
///
/// A sample takes 41 bits for its radius and 22 for its angle. `lean` is another stream, which is
/// a quarter faster. It takes them from xoshiro128+, whose weak bits are the least significant.
/// Its angles have 16 bits, and two samples share the last 10 bits of their radii with the last of
/// one angle. The first stream stays, so that a seed repeats the manual's figures.
BLOCKSPREAD_API void
gaussian_noise(uint32_t* state, float variance, sample* out, size_t count, bool lean);

/// Adds `scale` times the next numbers that NumPy's default_rng().standard_normal would give,
/// in a quarter of its time. `state` is the high and low halves of its PCG64's state, and then
/// of its increment. Unlike gaussian_noise, a stream may be drawn in pieces of any size.
BLOCKSPREAD_API void add_normals(uint64_t* state, double scale, float* out, size_t count);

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

/// An interpolator whose taps are polynomials in the offset from the nearest sample (Farrow,
/// 1988). Its pulse is symmetric, so even powers have even taps and odd powers odd ones.
constexpr size_t farrow_reach = 16, farrow_powers = 7;

/// out[n] is `in` at positions[n] - first, where `in` goes on for farrow_reach samples on
/// either side. `taps` is [distance][rising power], for the samples at and before the nearest.
/// Both `in` and `out` need room for lane_group more samples.
BLOCKSPREAD_API void interpolate(const float* taps,
                                 const sample* in,
                                 double first,
                                 const double* positions,
                                 sample* out,
                                 size_t count);

/// A value that is origin + (first + n) * slope at sample n, however a stream is cut.
struct ramp {
    double origin, first, slope;

    double operator()(size_t n) const { return origin + (first + double(long(n))) * slope; }
};

/// Multiplies by exp(2 pi j (cycles(n) + walk)), where the walk first takes steps[n] if there
/// are any. Returns where the walk ends.
BLOCKSPREAD_API double
turn_carrier(ramp cycles, double walk, const float* steps, sample* samples, size_t count);

/// Multiplies by straight lines between gains, of which gains[i] holds at the time first + i.
BLOCKSPREAD_API void
fade(ramp times, double first, const sample* gains, sample* samples, size_t count);

/// What a receiver's mixer and converter do to the parts of a sample, in this order.
struct converter {
    float q_from_q, q_from_i; ///< Q becomes this mixture, unless that is Q alone
    bool swaps;
    sample dc;
    float levels; ///< on each side of zero, to which it rounds and clips; 0 does neither
};

BLOCKSPREAD_API void digitize(converter how, sample* samples, size_t count);

struct error_counts {
    size_t bits, symbols;
};

/// Compares the index of the point nearest to each symbol with its label. There are 2, 4 or 16.
BLOCKSPREAD_API error_counts count_errors(const std::vector<sample>& points,
                                          const sample* symbols,
                                          const uint8_t* labels,
                                          size_t count);

/// Blocks of symbols, of which only the labels are kept. Each block starts a new byte, and
/// fills its bytes from their lowest bits.
struct packed_blocks {
    std::vector<sample> points; ///< 2, 4 or 16
    size_t block_len;

    size_t bits() const { return points.size() == 16 ? 4 : points.size() / 2; }
    size_t bytes() const { return (block_len * bits() + 7) / 8; }
};

/// The same for such blocks. It may read 32 symbols and 8 bytes beyond the last.
error_counts count_errors(const packed_blocks& format,
                          const sample* symbols,
                          const uint8_t* labels,
                          size_t blocks);

/// Users whom the despreader parts exactly: each has only its own channel, and white noise.
struct parted_users {
    packed_blocks format;
    bool cyclic;
    size_t antennas;
    size_t length;                            ///< of each channel's taps
    const sample* taps;                       ///< [user][antenna][tap]
    std::vector<const equalizer*> equalizers; ///< [user]; one that is null yields zeros
    size_t samples;                           ///< in a despread block
    float noise_var;                          ///< of each
};

/// Sends `blocks` of random labels for each user, and adds their errors to each of `draws`.
///
/// It works through the users, for each through the draws, and in each through lane_group blocks
/// at a time. For those it takes whole words of labels from SplitMix64 (Steele, Lea and Flood,
/// 2014), and then whole groups of lean noise for each antenna.
BLOCKSPREAD_API void send_parted(const parted_users& users,
                                 size_t blocks,
                                 uint64_t label_state,
                                 uint32_t* noise_state,
                                 std::vector<error_counts>& draws);

} // namespace gr::blockspread::kernels

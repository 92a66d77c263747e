// SPDX-License-Identifier: GPL-3.0-or-later
//
// The packet receiver's inner loops, on which the rest of this folder builds. None of them is
// installed.
#pragma once

#include <gnuradio/blockspread/api.h>
#include <gnuradio/blockspread/kernels/types.h>

#include <cstdint>
#include <string>

namespace gr::blockspread::kernels {

/// Copies samples, with 0 in place of each part that is NaN, Inf or too large to square.
BLOCKSPREAD_API void copy_finite(const sample* in, sample* out, size_t count);

constexpr size_t cells_per_segment = 4;

/// How much each position looks like segments that repeat with the given changes of sign:
///
///     out[c] = mean_i changes[i] * correlation(segment i + 1, segment i)
///
/// where segment 0 starts at cell c. Each correlation is a coefficient, free of level and
/// DC. Reads count - 1 + cells_per_segment * (changes.size() + 1) cells of `cell` samples.
BLOCKSPREAD_API void repetition_metric(
    const sample* in, size_t cell, const std::vector<float>& changes, sample* out, size_t count);

/// With x[i] for the weighted sum of segments 2i and 2i + 1, less its mean, adds to each
/// products[lag] the sum over i of x[i + lag] . conj(x[i]). There are as many pairs as products.
void add_lag_products(const sample* in,
                      size_t segment,
                      const sample* weights,
                      coefficients& products);

constexpr size_t pulse_span = 16; ///< in chips
constexpr size_t filter_phases = 256;

/// The receive filter at many fractions of a sample.
struct filter_bank {
    size_t samples_per_chip;
    size_t length;           ///< of each filter: pulse_span chips
    std::vector<float> taps; ///< [p][i] = pulse(i + 1 - length / 2 - p / filter_phases)
};

/// Where the chips lie in the samples, and what the radio did to them.
struct chip_clock {
    double first;     ///< the position of chip 0, in samples
    double step;      ///< samples from one chip to the next
    double phase;     ///< of the carrier at `first`, in radians
    double frequency; ///< radians a sample
    sample dc;
};

/// Removes DC and carrier, filters, and samples each chip. Beyond `in` there is silence.
BLOCKSPREAD_API void matched_filter(const filter_bank& bank,
                                    const chip_clock& clock,
                                    const sample* in,
                                    size_t size,
                                    sample* chips,
                                    size_t count);

/// A square or real constellation whose levels are odd multiples of `unit`.
struct BLOCKSPREAD_API modulation {
    explicit modulation(coefficients points);

    coefficients points;
    size_t bits; ///< in a symbol: 1, 2 or 4
    float unit;
};

/// Writes the log-likelihood ratios of one block's bits, up to a factor and positive for a 1.
/// Symbol k has the noise variance 1 / (weight * precision[k]).
void demap(const modulation& how,
           const sample* symbols,
           const float* precision,
           float weight,
           size_t count,
           float* soft);

/// out[i] = in[i * step % count] * signs[i]
void deinterleave(const float* in, size_t count, size_t step, const int8_t* signs, float* out);

/// The link's convolutional code. The highest bit of a polynomial is for no delay.
constexpr unsigned code_polynomials[] = { 0171, 0133 };
constexpr size_t code_tail = 6;

/// Decodes `count` bits of the code into bytes, highest bit first. Reads two
/// soft bits, positive for 1 and of any scale, for each of them and of the tail.
BLOCKSPREAD_API std::string viterbi(const float* soft, size_t count);

/// The same without a code, for a `count` of whole bytes.
std::string hard_decisions(const float* soft, size_t count);

} // namespace gr::blockspread::kernels

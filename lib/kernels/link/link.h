// SPDX-License-Identifier: GPL-3.0-or-later
//
// The packet receiver's inner loops, on which link_*.h build. None of them is installed.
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

/// With x[i] for segment i less its mean and times signs[i], adds to each products[lag] the
/// sum over i of x[i + lag] . conj(x[i]). There are as many segments as products.
void add_lag_products(const sample* in, size_t segment, const float* signs, coefficients& products);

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

/// A Kalman filter for a phase or a delay that changes at a nearly steady rate.
struct BLOCKSPREAD_API drift {
    double time, value, slope;
    double value_var, slope_var;
    double value_walk, slope_walk; ///< the variance that each gains in unit time
    double covariance = 0;

    double at(double when) const { return value + slope * (when - time); }
    void advance(double when);
    /// `information` is the inverse of the variance of `error`, and may be 0.
    void correct(double error, double information);
};

/// By how much a channel is late, and the inverse of the variance of that.
struct lag {
    double chips, information;
};

/// What is known of a channel. A `fresh` one is what one group of pilots alone says.
struct BLOCKSPREAD_API channel_estimate {
    coefficients taps;
    double error; ///< the variance of all taps together
    double noise_var;

    double energy() const;
    /// taps . conj(other.taps)
    std::complex<double> match(const channel_estimate& other) const;
    /// The energy of the difference between the taps.
    double distance(const channel_estimate& other) const;
    /// Whether the taps are more than noise. Noise passes a strictness of 1 once in 10^7.
    bool stands_out(double strictness) const;
    /// Of `fresh`, judged up to `edge` radians a chip.
    lag lateness(const channel_estimate& fresh, double edge) const;
    /// The phase of `fresh` goes to the carrier, and the rest to the taps.
    void learn(const channel_estimate& fresh, drift& carrier);
};

/// Fits each channel's taps to a group of despread pilots, by least squares.
struct BLOCKSPREAD_API pilot_estimator {
    size_t taps, samples;         ///< of one channel
    std::vector<float> solvers;   ///< [channel][tap][re, im][sample]: taps = solver * in
    std::vector<float> models;    ///< likewise: in = model^T * taps + noise
    std::vector<double> error;    ///< [channel], of all taps together, for unit noise
    std::vector<double> residual; ///< [channel], the energy that a fit leaves of unit noise

    size_t channels() const { return error.size(); }
    /// Reads in[channel][sample], and writes out[channel][tap] and noise_var[channel].
    void operator()(const sample* in, sample* out, double* noise_var) const;
    std::vector<channel_estimate> estimates(const sample* in) const;
};

/// One user's equalized blocks.
struct symbol_run {
    sample* symbols;        ///< [block][symbol]
    const float* precision; ///< [symbol], the inverse of the noise variance
    size_t blocks;
    size_t bits_per_symbol; ///< 1, 2 or 4
};

/// Follows by soft decisions the carrier that the runs share, and turns them back in place.
/// They come already turned by what `phase` predicts. Block b is at time first + b.
BLOCKSPREAD_API void
follow_phase(drift& phase, double first, size_t block_len, const std::vector<symbol_run>& runs);

/// Writes the run's log-likelihood ratios, up to a factor and positive for a 1. A block's
/// bit i is entry sources[i] of its [bit of a symbol][symbol], and each bit has its sign.
void demap(const symbol_run& run,
           size_t block_len,
           const int32_t* sources,
           const int8_t* signs,
           float* soft);

constexpr size_t code_tail = 6;

/// Decodes `count` bits of the code (171, 133) octal into bytes, highest bit first. Reads two
/// soft bits, positive for 1 and of any scale, for each of them and of the tail.
BLOCKSPREAD_API std::string viterbi(const float* soft, size_t count);

/// The same without a code, for a `count` of whole bytes.
std::string hard_decisions(const float* soft, size_t count);

} // namespace gr::blockspread::kernels

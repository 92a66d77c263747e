// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/link.h"

namespace gr::blockspread::kernels {

/// What is known of a channel.
struct BLOCKSPREAD_API channel_estimate {
    coefficients taps; ///< [antenna][tap]
    double error = 0;  ///< the variance of all taps together
    double noise_var = 0;

    double energy() const;
    /// taps . conj(other.taps)
    std::complex<double> match(const channel_estimate& other) const;
    /// The energy of the difference between the taps.
    double distance(const channel_estimate& other) const;
    /// Whether the taps are more than noise. Noise passes a strictness of 1 once in 10^7.
    bool stands_out(double strictness) const;

    void scale(std::complex<double> factor)
    {
        for (auto& tap : taps)
            tap *= factor;
        error *= std::norm(factor);
        noise_var *= std::norm(factor);
    }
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
    /// From in[antenna][channel][sample].
    std::vector<channel_estimate> estimates(const sample* in, size_t antennas) const;
};

/// Compares a despread block with the symbols that it is thought to carry:
///
///     rest = turn * samples - convolve(symbols, taps)
///     gradient[l] = sum_k rest[k + l] * conj(symbols[k])
///
/// The convolution is circular if `size` has no room for its tail. Returns the energy of `rest`.
BLOCKSPREAD_API float compare(const sample* samples,
                              size_t size,
                              sample turn,
                              const sample* symbols,
                              size_t block_len,
                              const std::vector<sample>& taps,
                              sample* gradient);

} // namespace gr::blockspread::kernels

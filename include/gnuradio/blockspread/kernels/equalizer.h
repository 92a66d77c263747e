// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/api.h>
#include <gnuradio/blockspread/kernels/types.h>

#include <memory>
#include <string>

namespace gr::blockspread::kernels {

/// What one user sees after despreading: y = h * s + noise.
struct block_model {
    size_t block_len; ///< K
    size_t guard;     ///< L, the largest channel order
    bool cyclic;      ///< K samples of circular convolution, not K + L of linear
    /// Inverse covariance of the noise in y for unit noise per chip: its diagonal, or
    /// the whole matrix by rows. A cyclic model must have white noise.
    coefficients noise_precision;

    size_t samples() const { return cyclic ? block_len : block_len + guard; }
};

struct equalizer_design;

constexpr size_t max_antennas = 4;

/// Maximum likelihood needs points^order states, and their square with a cyclic prefix.
constexpr size_t max_trellis_states = 4096;

/// An unbiased block equalizer with soft output, for one channel. Immutable.
///
///     "mmse", "zf"      s = (H^H W H + v I)^-1 H^H W y / gain
///     "fft", "fft-zf"   a weight for each DFT bin, once the block's tail is added to its start
///     "dfe", "dfe-zf"   decision feedback, from the first symbol to the last
///     "ml"              the likeliest block, each symbol plus its matched-filtered residual
///
/// v is noise_var, or 0 for the zero-forcing kinds. With several receive antennas, H^H W H and
/// H^H W y are sums over the antennas, which is maximal-ratio combining.
class BLOCKSPREAD_API equalizer
{
public:
    /// Throws std::invalid_argument, naming the value, if none can be designed.
    /// An empty constellation stands for QPSK.
    equalizer(const block_model& model,
              const std::string& kind,
              const coefficients& taps,
              double noise_var,
              const coefficients& constellation = {});

    /// For 1 to max_antennas receive antennas, each with independent noise of `noise_var`.
    /// The taps of some may be all zero; their samples are then never read.
    static equalizer combining(const block_model& model,
                               const std::string& kind,
                               const std::vector<coefficients>& taps_by_antenna,
                               double noise_var,
                               const coefficients& constellation = {});

    size_t antennas() const;
    size_t block_len() const;
    size_t samples() const;

    /// Variance of noise plus residual interference in each of the K symbols. With
    /// decision feedback or maximum likelihood, given that the other decisions are right.
    const std::vector<double>& symbol_noise_var() const;

    /// Reads blocks * samples() and writes blocks * block_len(). For one antenna only.
    void operator()(const sample* in, sample* out, size_t blocks) const;

    /// The same, reading from each of antennas() inputs.
    void combine(const sample* const* in_by_antenna, sample* out, size_t blocks) const;

private:
    explicit equalizer(std::shared_ptr<const equalizer_design> design);

    friend const equalizer_design& design_of(const equalizer& self) { return *self.d_design; }

    std::shared_ptr<const equalizer_design> d_design;
};

} // namespace gr::blockspread::kernels

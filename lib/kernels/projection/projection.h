// SPDX-License-Identifier: GPL-3.0-or-later
//
// The projection receiver of Schlegel, Alexander and Roy (1998), on real signals.
#pragma once

#include <gnuradio/blockspread/api.h>

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

namespace gr::blockspread::kernels {

/// One transmitter. Its symbol j starts at chip `delay + j * chips` of a window.
struct cdma_user {
    const double* signatures; ///< [period, reach], repeated for ever
    ptrdiff_t delay;
};

/// A stretch of the received signal e. Interferers' symbols that its ends cut are
/// projected out as far as they are seen, so no window lets any interference through.
struct cdma_window {
    const double* received;
    ptrdiff_t length, period, chips;
    ptrdiff_t reach; ///< of a signature: `chips`, and more if it has echoes
    std::vector<cdma_user> interferers;

    const double* signature(const cdma_user& user, ptrdiff_t symbol) const
    {
        return user.signatures + symbol % period * reach;
    }

    /// How many of a user's symbols can reach one chip.
    size_t overlap() const { return size_t((reach + chips - 1) / chips); }
};

/// The symbols to decode. The window holds no others of that user.
struct wanted_symbols {
    cdma_user user;
    ptrdiff_t first, count;
};

/// outputs = amplitude * G * symbols + noise, with G symmetric.
struct matched_outputs {
    size_t span;
    std::vector<double> outputs;
    std::vector<double> gram; ///< [j, lag] is G(j, j - lag), for lags from 0 to `span`
};

/// A stretch of a rate-1/n convolutional code's trellis.
struct code_path {
    std::vector<unsigned> generators; ///< the highest bit of any takes the newest input
    bool from_zero, to_zero;
};

/// M e, where M projects away from the interferers (eq. 14).
BLOCKSPREAD_API std::vector<double> residual(const cdma_window& window);

/// M e, and the interferers' symbols that were taken away for it, as [interferer, period].
/// The window must hold at most one period.
BLOCKSPREAD_API std::pair<std::vector<double>, std::vector<double>> fit(const cdma_window& window);

/// A' M e exactly, and a band of A' M A, for the wanted signatures A. Several users take
/// turns in the result. They must have as many symbols, and start in order within one symbol.
BLOCKSPREAD_API matched_outputs project(const cdma_window& window,
                                        const std::vector<wanted_symbols>& wanted,
                                        size_t span);

/// The least-squares symbols, each divided by its noise variance.
BLOCKSPREAD_API matched_outputs decorrelate(const cdma_window& window,
                                            const wanted_symbols& wanted);

/// The inputs, tail included, that minimise the algebraic metric (eq. 18).
BLOCKSPREAD_API std::vector<uint8_t>
decode_matched(const matched_outputs& matched, double amplitude, const code_path& code);

/// Likewise for the adaptive metric (section V), with an RLS estimate for each survivor.
/// If it `restarts`, as in the paper, each branch begins with no estimate.
BLOCKSPREAD_API std::vector<uint8_t> decode_adaptive(const cdma_window& window,
                                                     const wanted_symbols& wanted,
                                                     double amplitude,
                                                     const code_path& code,
                                                     bool restarts);

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/search.h"
#include "spreading/despreader_plan.h"

#include <array>

namespace gr::blockspread::kernels {

/// Correlates a repetition with the preamble's own segment. That gives what repeating alone
/// cannot: the carrier's whole turns in a segment, and where the channel lies.
class BLOCKSPREAD_API preamble_timing
{
public:
    /// A segment has `chips` chips of `rate` samples, and the carrier turns in it at most
    /// `most_turns` times. `matched` weighs the bins of its DFT, from -n to n. `taper` weighs
    /// the power of each tap that the guard holds.
    preamble_timing(size_t chips,
                    size_t rate,
                    size_t parts,
                    int most_turns,
                    const coefficients& matched,
                    std::vector<double> taper);

    struct result {
        int turns;        ///< whole ones, of the samples as they are
        double delay;     ///< of the guard's first tap in chips, from 0 up to `chips`
        bool is_inverted; ///< whether it is the samples' conjugates that hold the segment
    };

    result operator()(const repetition& found) const;

private:
    /// Correlations done at once. Each has two delays to a chip, so together they can have eight.
    static constexpr size_t batch = 4;

    struct trial {
        int turns;
        size_t eighths; ///< of a chip, added to every delay
    };

    std::vector<sample> spectra_of(const repetition& found, bool conjugates) const;
    /// With how far it gathers the energy: about 2 for noise, and 10 or more for a few paths.
    std::pair<int, double> best_turns(const std::vector<sample>& spectra) const;
    double best_delay(const std::vector<sample>& spectra, int turns) const;
    /// The power of all parts as [delay][trial], from spectra[bin][part].
    std::vector<double> profiles(const std::vector<sample>& spectra,
                                 const std::array<trial, batch>& trials) const;

    size_t d_chips, d_segment, d_parts;
    int d_most_turns;
    std::vector<sample> d_matched; ///< [bin][eighths]
    std::vector<double> d_taper;
    despreader_plan d_to_bins, d_to_delays;
};

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/link.h"
#include "link/ramp_filter.h"

namespace gr::blockspread::kernels {

/// Predicts one tone a cell of samples ahead, and subtracts it. That delays nothing, and cuts a
/// notch only as wide as the tone's own phase noise needs. Time is in cells.
class BLOCKSPREAD_API tone_canceller
{
public:
    /// Frequencies are in radians a sample. A steady tone is averaged over `memory` cells.
    tone_canceller(
        size_t cell, double memory, double frequency, double frequency_error, double power);

    void subtract(sample* cell) const;
    /// From the cell once all tones are subtracted, its DC, and its power without that.
    void learn(const sample* cell, sample dc, double power);

    double frequency() const { return d_frequency; }
    double power() const { return std::norm(d_amplitude); }
    /// Whether it has sunk into the error of its own estimate.
    bool is_gone() const { return !(std::norm(d_amplitude) > 6 * d_doubt.value_var); }

private:
    void tabulate();

    double d_memory, d_frequency, d_tabulated_frequency = 0;
    std::vector<sample> d_ramp;       ///< the tone within a cell, with phase 0 in the middle
    std::complex<double> d_amplitude; ///< in the middle of the next cell
    ramp_covariance d_doubt;
    /// Means of the errors: over 8 cells, and over as many as the filter remembers.
    std::complex<double> d_recent, d_lasting;
    double d_power = 0, d_gain = 1;
};

} // namespace gr::blockspread::kernels

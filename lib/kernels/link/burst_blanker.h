// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/cell_level.h"

namespace gr::blockspread::kernels {

/// Turns down bursts of noise, a cell of samples at a time, and follows the level and the DC.
///
/// A frame begins with a leap in power too, and waiting to see how long a leap lasts would delay
/// every packet. But a frame has nothing at the edges of the sampled band, and a burst has.
class burst_blanker
{
public:
    /// `edge` is the highest frequency that a frame can have, in cycles a sample.
    burst_blanker(size_t cell, double edge);

    /// In place. Returns whether the level has risen for another reason than a burst.
    bool operator()(sample* samples, size_t cells);

    double level() const { return d_level; }
    sample dc() const { return sample(d_dc); }
    /// From a better estimate, which counts as much as 64 cells.
    void set_dc(sample dc) { d_dc = dc, d_dc_seen = 64; }
    size_t bursts() const { return d_bursts; }

private:
    bool is_burst(const sample* cell, const cell_level& level);

    size_t d_cell;
    std::vector<sample> d_probes; ///< [frequency][sample], windowed tones beyond the edge
    std::complex<double> d_dc;
    double d_level = 0, d_quick_level = 0, d_settled_level = 0;
    double d_outer = 0, d_whole = 0; ///< a burst's power beyond the edge, and in all
    size_t d_seen = 0, d_dc_seen = 0, d_cells_above = 0, d_burst_len = 0, d_bursts = 0;
};

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/design.h"
#include "link/ramp_filter.h"
#include "link/window.h"

namespace gr::blockspread::kernels {

/// What a preamble says of its frame.
struct frame_start {
    double origin;          ///< the sample at which the first block starts
    double frequency;       ///< radians a sample
    std::vector<sample> dc; ///< [antenna]
    bool is_inverted;       ///< whether the samples are conjugated, as by swapped I and Q
};

/// Turns a stream's samples into one frame's chips. Time is in blocks, and block b has its middle
/// at time b.
struct BLOCKSPREAD_API sampler {
    const link_design* link;
    std::vector<const sample_window*> windows; ///< [antenna]
    frame_start start;
    ramp_filter delay{};          ///< in chips, against the preamble's timing
    std::vector<float> weights{}; ///< [antenna], which make their noise equal; none for ones

    size_t antennas() const { return windows.size(); }
    /// The sample at which a chip peaks.
    double position(double chip) const;
    /// The index of the first sample that so many blocks do not depend on.
    int64_t needs(size_t blocks) const;
    /// By how much the receiver's sample clock is the faster.
    double clock_offset() const;

    /// Writes [antenna][chip] from `chip` on, with a further `phase` at the first, and `offset` in
    /// radians a chip, removed.
    void chips(double chip, sample* out, size_t count, double phase = 0, double offset = 0) const;

    /// Writes [antenna][user][block][sample] from chips that are `pitch` apart for each antenna.
    /// Only an uplink has carriers.
    void despread(
        const sample* chips, size_t pitch, const carriers& each, sample* out, size_t blocks) const;
};

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/window.h"

#include <optional>

namespace gr::blockspread::kernels {

/// What may be a preamble.
struct repetition {
    int64_t start;
    double turn;     ///< of the carrier in a segment, but for whole turns
    double strength; ///< from 0 to 1
    sample dc;
    coefficients folded; ///< [part][sample], the sum of its segments without signs, DC and turn
};

/// Finds where segments repeat with a preamble's signs. That needs no knowledge of level,
/// channel or carrier. However the stream is made, it finds at most one a preamble's length,
/// after a first few.
class BLOCKSPREAD_API repetition_search
{
public:
    /// The channel stays the same within each of the preamble's `parts`. The stream begins
    /// at index `start`. `without_signal` is the square matrix that projects a value for each
    /// segment on what a preamble cannot add to.
    repetition_search(size_t segment,
                      std::vector<float> signs,
                      size_t parts,
                      std::vector<double> without_signal,
                      int64_t start);

    /// What the window's newest samples have settled.
    std::vector<repetition> operator()(const sample_window& window);

    /// The DC in a window whose segments start at `start`, and turn by `turn` each.
    sample dc(const sample_window& window, int64_t start, double turn) const;

private:
    bool is_peak(size_t cell) const;
    std::optional<double> refine(const sample* samples, double turn) const;
    coefficients fold(const sample* samples, double turn, sample dc) const;

    size_t d_segment, d_cell, d_parts;
    std::vector<float> d_signs, d_changes;
    std::vector<double> d_without_signal;
    double d_threshold;
    size_t d_reach;               ///< cells over which a preamble has sidelobes
    int64_t d_next;               ///< the first sample without a metric
    int64_t d_booked_until;       ///< each find books `d_reach` cells of the stream
    std::vector<sample> d_metric; ///< of the cells before `d_next`
};

} // namespace gr::blockspread::kernels

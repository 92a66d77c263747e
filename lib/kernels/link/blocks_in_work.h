// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/decisions.h"
#include "link/design.h"

namespace gr::blockspread::kernels {

/// Some neighbouring blocks on their way through a tracker. The arrays are the thread's own scratch
/// memory, so there can be only one of these at a time.
struct blocks_in_work {
    blocks_in_work(const link_design& link, size_t antennas, size_t first, size_t count);

    const link_design& link;
    size_t antennas, first, count;
    sample* chips;                      ///< [antenna][block][chip]
    sample* samples;                    ///< [antenna][user][block][sample]
    sample *symbols, *decisions;        ///< [user][block][symbol]
    carriers despread_with;             ///< in an uplink
    std::vector<double> assumed;        ///< [block][channel], the phase that is already removed
    std::vector<block_quality> quality; ///< [block][channel]
    std::vector<bool> is_known;         ///< [block][user], whether it has decisions

    const sample* samples_of(size_t antenna, size_t user, size_t block) const
    {
        return samples + ((antenna * link.users() + user) * count + block) * link.samples();
    }
    size_t symbols_at(size_t user, size_t block) const
    {
        return (user * count + block) * link.block_len();
    }

    // A transmitter's carrier leakage is a constant in the chips, and lands on the user whose code
    // has a mean. Removing each block's mean takes all of it, but also a little of that user's
    // signal. Decisions then show what to put back.

    void remove_means();
    /// Removes the constants that the decisions leave unexplained.
    void remove_leakage(const std::vector<channel_estimate>& channels);
    /// The energy of their mean, over what noise would give.
    double leakage_over_noise(const std::vector<channel_estimate>& channels) const;

private:
    /// The constant in one block's chips, and the inverse of its variance.
    std::pair<std::complex<double>, double>
    leakage(size_t antenna, size_t block, const std::vector<channel_estimate>& channels) const;
};

} // namespace gr::blockspread::kernels

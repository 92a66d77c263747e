// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/window.h"
#include "spreading/offsets.h"

#include <optional>

namespace gr::blockspread::kernels {

/// What turns a link's samples into despread blocks and channels. All frames share it.
struct front_end {
    filter_bank filter;
    double rolloff;
    despreader plain;
    std::optional<offset_despreader> uplink; ///< a downlink has none
    std::vector<pilot_estimator> estimators; ///< [pattern]
    std::vector<double> block_noise; ///< [user], in a despread block, for unit noise per chip
    size_t block_len, preamble_chips;
    size_t group;   ///< blocks in a group of pilots
    size_t opening; ///< groups before the header
    size_t header_blocks;

    /// Writes [user][block][sample]. Only an uplink has `carriers`.
    void despread(const sample* chips,
                  const std::vector<user_carrier>& carriers,
                  sample* out,
                  size_t blocks) const;
};

/// What a preamble says of its frame.
struct frame_sync {
    double origin;    ///< the sample at which the first block starts
    double frequency; ///< radians a sample
    sample dc;
};

/// Follows one frame's clock, carriers and channels. A downlink has one channel and one
/// carrier; an uplink has one of each for every user.
///
/// Time is in blocks, and block b has its middle at time b.
class BLOCKSPREAD_API tracker
{
public:
    /// It keeps references to `front` and `window`.
    tracker(const front_end& front, const sample_window& window, frame_sync sync);

    drift delay{};                          ///< of the chips, against the preamble's timing
    std::vector<drift> carriers;            ///< what the preamble's frequency leaves
    std::vector<channel_estimate> channels; ///< with the carrier removed
    std::vector<bool> present;              ///< whether a channel's pilots are on the air

    const front_end& front() const { return d_front; }
    size_t channel_of(size_t user) const { return d_front.uplink ? user : 0; }

    /// The sample at which a chip peaks.
    double position(double chip) const;
    /// The index of the first sample that so many blocks do not depend on.
    int64_t needs(size_t blocks) const;
    /// Cycles a sample.
    double frequency(size_t channel) const;
    /// By how much the receiver's sample clock is the faster.
    double clock_offset() const;

    /// Filters chips from `chip` on, with a further `phase` at the first, and `offset` in
    /// radians a chip, removed.
    void chips(double chip, sample* out, size_t count, double phase = 0, double offset = 0) const;

    /// Writes [user][block][sample], by the latest clock and carriers. `late` is in chips.
    void despread(size_t block, size_t count, sample* out, double late = 0) const;

    /// Whether some channel is more than narrowband interference can seem to be.
    bool is_beyond_doubt() const;

    /// The users who send in these despread blocks.
    std::vector<size_t> senders(const sample* samples, size_t size) const;

    /// Learns from a group of pilots. Returns the channels that have fallen silent.
    std::vector<size_t> update(size_t block, size_t pattern);

private:
    std::vector<channel_estimate> estimate(size_t block, size_t pattern, double late = 0) const;
    std::vector<lag> lags(size_t block,
                          size_t pattern,
                          const std::vector<channel_estimate>& fresh,
                          const std::vector<size_t>& heard) const;

    const front_end& d_front;
    const sample_window& d_window;
    frame_sync d_sync;
    double d_size, d_rate;         ///< chips a block, and samples a chip
    std::vector<size_t> d_unheard; ///< [channel], groups of pilots in a row
};

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
//
// What a receiver works out once, and uses for every frame.
#pragma once

#include "link/pilots.h"
#include "spreading/offsets.h"
#include <gnuradio/blockspread/kernels/equalizer.h>

namespace gr::blockspread::kernels {

struct link_design {
    filter_bank filter;
    double rolloff;
    bool is_uplink;
    offset_despreader despread;      ///< for all users
    std::vector<block_model> models; ///< [user], or one that fits all
    std::string equalizer_kind;
    bool equalizer_decides; ///< whether it depends on the modulation
    /// What the despreader makes of a block of ones, for each user who gets any of it.
    std::vector<std::pair<size_t, std::vector<sample>>> leakage;

    size_t users() const { return despread.users; }
    /// A downlink has one channel and one carrier. An uplink has one of each for every user.
    size_t channels() const { return is_uplink ? users() : 1; }
    size_t channel_of(size_t user) const { return is_uplink ? user : 0; }
    size_t block_len() const { return models[0].block_len; }
    size_t taps() const { return models[0].guard + 1; }
    size_t chips() const { return despread.plain.shape().chips; }
    size_t samples() const { return despread.plain.shape().samples; }
};

/// What a version of the frame says of its pilots.
struct pilot_design {
    std::vector<pilot_estimator> estimators; ///< [pattern]; the groups take them in turn
    std::vector<sample> symbols;             ///< [pattern][user][block][symbol]
    size_t group;                            ///< blocks in a group
    std::vector<size_t> openings;            ///< the first block of each part of the opening
    size_t opening_groups;                   ///< in each part
    size_t header_end;                       ///< the block after the header's last
    size_t preamble_chips;
    size_t patience; ///< groups unheard in a row, for a channel to count as silent
};

} // namespace gr::blockspread::kernels

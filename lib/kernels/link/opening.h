// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/channel_track.h"
#include "link/sampler.h"

#include <optional>

namespace gr::blockspread::kernels {

/// What a frame's opening pilots say.
struct frame_opening {
    sampler clock;                       ///< with the channels placed inside the guard
    std::vector<channel_track> channels; ///< at the first pilots
    std::vector<channel_position> homes; ///< where the clock's loop is to hold them
    std::vector<bool> present;           ///< whether a channel's pilots are on the air
    bool is_strong; ///< whether some channel is more than narrowband interference can seem to be
};

/// Nothing if there are no such pilots: the preamble was none, or is of another version.
std::optional<frame_opening> read_opening(const sampler& clock, const pilot_design& pilots);

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/tracker.h"

namespace gr::blockspread::kernels {

/// Starts a tracker from its frame's opening pilots: places the channels inside the guard, and
/// finds their taps, noise and carriers. False if there are no pilots: the preamble was none.
BLOCKSPREAD_API bool read_opening(tracker& frame);

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
//
// What the C++ and the Python blocks both need of GNU Radio's scheduler.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/blockspread/api.h>

#include <optional>

namespace gr::blockspread {

/// How many blocks a call of general_work should be able to take.
///
/// GNU Radio sizes the buffers on both sides of a block for twice its output multiple,
/// and offers no other way to enlarge an input buffer. So a block claims this many
/// blocks as its multiple while it is stopped, and a single block while it runs.
BLOCKSPREAD_API size_t batch_blocks(size_t in_len, size_t out_len);

/// The items left on an input whose writer has finished; nothing while more may come.
BLOCKSPREAD_API std::optional<size_t> items_until_end(const gr::block& block, unsigned port);

} // namespace gr::blockspread

// SPDX-License-Identifier: GPL-3.0-or-later
//
// What the C++ and the Python blocks both need of GNU Radio's scheduler.
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/blockspread/api.h>

#include <optional>

namespace gr::blockspread {

/// How many blocks a call of general_work should be able to take.
BLOCKSPREAD_API size_t batch_blocks(size_t in_len, size_t out_len);

/// Makes room for `batch` blocks, or as many as the user's max_output_buffer allows.
///
/// GNU Radio sizes the buffers on both sides of a block for twice its output multiple,
/// and offers no other way to enlarge an input buffer. So call this in check_topology(),
/// just before they are made, and set the multiple back to `out_len` in start().
BLOCKSPREAD_API void ask_for_large_buffers(gr::block& block, size_t out_len, size_t batch);

/// The items left on an input whose writer has finished; nothing while more may come.
BLOCKSPREAD_API std::optional<size_t> items_until_end(const gr::block& block, unsigned port);

} // namespace gr::blockspread

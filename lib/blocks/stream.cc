// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/block_detail.h>
#include <gnuradio/blockspread/stream.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>

namespace gr::blockspread {

size_t batch_blocks(size_t in_len, size_t out_len)
{
    // Streams of short blocks run at symbol rate, one for each user: they get less.
    const size_t len = std::max(in_len, out_len);
    const size_t items = std::clamp<size_t>(256 * len, 1 << 14, 1 << 17);
    return std::max<size_t>(items / len, 1);
}

void ask_for_large_buffers(gr::block& block, size_t out_len, size_t batch)
{
    for (int port = 0; port < block.output_signature()->max_streams(); ++port) {
        const long most = block.max_output_buffer(port);
        if (most <= 0)
            continue;
        batch = std::clamp<size_t>(size_t(most) / (2 * out_len), 1, batch);
        // GNU Radio 3.10.5 keeps the last run's size as the maximum, and the block may have grown.
        if (size_t(most) < 2 * out_len)
            block.set_max_output_buffer(port, long(2 * out_len));
    }
    // Every release keeps it as the most for one call. Below one block, no call would ever come.
    if (size_t(block.max_noutput_items()) < out_len)
        block.unset_max_noutput_items();
    block.set_output_multiple(int(out_len * batch));
}

std::optional<size_t> items_until_end(const gr::block& block, unsigned port)
{
    const auto reader = block.detail()->input(port);
    const gr::thread::scoped_lock lock(*reader->mutex());
    if (!reader->done())
        return std::nullopt;
    return reader->items_available();
}

} // namespace gr::blockspread

// SPDX-License-Identifier: GPL-3.0-or-later
#include "blockwise_impl.h"
#include "equalizer/plan.h"
#include "require.h"
#include <gnuradio/blockspread/stream.h>
#include <gnuradio/io_signature.h>

#include <algorithm>

namespace gr::blockspread {

blockwise_impl::blockwise_impl(size_t in_len, size_t out_len, size_t stride, size_t tail)
    : d_in_len(in_len), d_out_len(out_len), d_stride(stride), d_tail(tail)
{
    set_relative_rate(uint64_t{ out_len }, uint64_t{ in_len });
    set_tag_propagation_policy(TPP_DONT);
    set_output_multiple(int(out_len));
}

gr::io_signature::sptr blockwise_impl::ports(size_t count)
{
    return gr::io_signature::make(int(count), int(count), sizeof(gr_complex));
}

void blockwise_impl::require_same_sizes(const kernels::despreader& current,
                                        const kernels::despreader& next)
{
    const auto a = current.shape(), b = next.shape();
    kernels::require(
        a.chips == b.chips && a.samples == b.samples && current.users() == next.users(),
        "the block was made for ", current.users(), " users, ", a.chips, " chips and ", a.samples,
        " samples; it cannot change to ", next.users(), ", ", b.chips, " and ", b.samples);
}

void blockwise_impl::set_failure_handler(std::function<void(const std::string&)> handler)
{
    d_on_failure = std::move(handler);
}

bool blockwise_impl::check_topology(int, int)
{
    // Fewer blocks than a tile's cost as much to equalize as all of them.
    const size_t batch = std::max(batch_blocks(d_in_len, d_out_len), kernels::widest_tile);
    ask_for_large_buffers(*this, d_out_len, batch);
    return true;
}

bool blockwise_impl::start()
{
    set_output_multiple(int(d_out_len));
    d_leftover = 0;
    return true;
}

void blockwise_impl::forecast(int, gr_vector_int& required)
{
    std::fill(required.begin(), required.end(), int(d_in_len));
    const auto left = items_until_end(*this, 0);
    if (left && *left < d_in_len && d_leftover.exchange(*left) != *left && *left > d_tail)
        d_logger->warn("the stream ended {:d} items into a block of {:d}; they are dropped", *left,
                       d_in_len);
}

int blockwise_impl::general_work(int noutput_items,
                                 gr_vector_int& ninput_items,
                                 gr_vector_const_void_star& input_items,
                                 gr_vector_void_star& output_items)
{
    const int available = *std::min_element(ninput_items.begin(), ninput_items.end());
    const size_t blocks = std::min(size_t(noutput_items) / d_out_len, size_t(available) / d_in_len);
    try {
        work_on(blocks, input_items, output_items);
    } catch (const std::exception& error) {
        // GNU Radio would end this thread alone, and leave the other blocks waiting for ever.
        d_logger->error("stopping: {:s}", error.what());
        if (d_on_failure)
            d_on_failure(error.what());
        return WORK_DONE;
    }
    consume_each(int(blocks * d_in_len));
    return int(blocks * d_out_len);
}

void blockwise_impl::work_on(size_t blocks,
                             gr_vector_const_void_star& input_items,
                             gr_vector_void_star& output_items)
{
    size_t done = 0;
    const auto process_until = [&](size_t index) {
        if (index == done)
            return;
        d_in.clear();
        for (const void* in : input_items)
            d_in.push_back(static_cast<const gr_complex*>(in) + done * d_in_len);
        d_out.clear();
        for (void* out : output_items)
            d_out.push_back(static_cast<gr_complex*>(out) + done * d_out_len);
        add_own_tags(done * d_out_len);
        process(d_in.data(), d_out.data(), index - done);
        done = index;
    };

    get_tags_in_window(d_tags, 0, 0, blocks * d_in_len); // in order of offset
    const std::lock_guard lock(d_mutex);
    for (auto& tag : d_tags) {
        const size_t item = tag.offset - nitems_read(0), index = item / d_in_len;
        d_is_framed = d_is_framed || pmt::eq(tag.key, tag_keys::frame);
        if (obeys(tag.key)) {
            process_until(index);
            on_tag(tag);
        }
        const size_t position = std::min(item % d_in_len % d_stride, d_out_len - 1);
        for (unsigned port = 0; port < output_items.size(); ++port) {
            tag.offset = nitems_written(port) + index * d_out_len + position;
            if (passes(tag, port))
                add_item_tag(port, tag);
        }
    }
    process_until(blocks);
}

} // namespace gr::blockspread

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "tags.h"
#include <gnuradio/blockspread/blockwise.h>
#include <gnuradio/blockspread/kernels/despreader.h>

#include <atomic>
#include <mutex>

namespace gr::blockspread {

/// Buffers, tags and the end of the stream, for every block in this directory.
class blockwise_impl : virtual public blockwise
{
public:
    size_t leftover_items() const override { return d_leftover; }
    void set_failure_handler(std::function<void(const std::string&)> handler) override;

    bool check_topology(int, int) override;
    bool start() override;
    void forecast(int noutput_items, gr_vector_int& required) override;
    int general_work(int noutput_items,
                     gr_vector_int& ninput_items,
                     gr_vector_const_void_star& input_items,
                     gr_vector_void_star& output_items) override;

protected:
    /// Input item i of a block belongs to output item i % stride, or to the last one.
    /// A stream may end `tail` items after a block without a warning.
    blockwise_impl(size_t in_len, size_t out_len, size_t stride, size_t tail);

    static gr::io_signature::sptr ports(size_t count);

    /// Throws unless `next` can take the place of `current` in a running flowgraph.
    static void require_same_sizes(const kernels::despreader& current,
                                   const kernels::despreader& next);

    // All are called with d_mutex held.
    virtual void process(const gr_complex* const* in, gr_complex* const* out, size_t blocks) = 0;
    /// Whether tags with this key change what `process` does.
    virtual bool obeys(const pmt::pmt_t&) const { return false; }
    /// For those tags, before the block that they are in.
    virtual void on_tag(const gr::tag_t&) {}
    /// Before each `process`, whose output starts at that item of this call.
    virtual void add_own_tags(size_t) {}
    virtual bool passes(const gr::tag_t&, size_t /*port*/) const { return true; }

    /// Whether a "frame" tag has come.
    bool is_framed() const { return d_is_framed; }

    mutable std::mutex d_mutex;

private:
    void work_on(size_t blocks,
                 gr_vector_const_void_star& input_items,
                 gr_vector_void_star& output_items);

    const size_t d_in_len, d_out_len, d_stride, d_tail;
    std::atomic<size_t> d_leftover{ 0 };
    bool d_is_framed = false;
    std::vector<gr::tag_t> d_tags;
    std::vector<const gr_complex*> d_in;
    std::vector<gr_complex*> d_out;
    std::function<void(const std::string&)> d_on_failure;
};

} // namespace gr::blockspread

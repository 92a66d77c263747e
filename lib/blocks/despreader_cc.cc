// SPDX-License-Identifier: GPL-3.0-or-later
#include "blockwise_impl.h"
#include "require.h"
#include <gnuradio/blockspread/despreader_cc.h>

namespace gr::blockspread {
namespace {

class despreader_cc_impl : public despreader_cc, public blockwise_impl
{
public:
    despreader_cc_impl(const kernels::despreader& despreader, size_t guard)
        : gr::block("despreader_cc", ports(1), ports(despreader.users())),
          blockwise_impl(despreader.shape().chips,
                         despreader.shape().samples,
                         despreader.shape().stride,
                         guard),
          d_despreader(despreader)
    {
    }

    void set_despreader(const kernels::despreader& despreader) override
    {
        const std::lock_guard lock(d_mutex);
        require_same_sizes(d_despreader, despreader);
        d_despreader = despreader;
        d_with_offsets.reset();
    }

    void set_despreader(kernels::offset_despreader despreader)
    {
        const std::lock_guard lock(d_mutex);
        require_same_sizes(d_despreader, despreader.plain);
        d_despreader = despreader.plain;
        d_with_offsets = std::move(despreader);
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_carriers.reset();
        return blockwise_impl::start();
    }

private:
    void process(const gr_complex* const* in, gr_complex* const* out, size_t blocks) override
    {
        if (d_carriers && d_with_offsets)
            (*d_with_offsets)(in[0], *d_carriers, out, blocks, d_blocks_since_carriers);
        else
            d_despreader(in[0], out, blocks);
        d_blocks_since_carriers += blocks;
    }

    bool obeys(const pmt::pmt_t& key) const override { return pmt::eq(key, tag_keys::carriers); }

    void on_tag(const gr::tag_t& tag) override
    {
        try {
            kernels::require(d_with_offsets.has_value(), "this despreader was given no codes");
            auto each = read_carriers(tag.value);
            d_with_offsets->check(each);
            d_carriers = std::move(each);
            d_blocks_since_carriers = 0;
        } catch (const std::exception& error) {
            if (const size_t count = ++d_bad_tags; (count & (count - 1)) == 0)
                d_logger->warn("bad carriers tag number {:d} skipped: {:s}", count, error.what());
        }
    }

    /// In a stream of frames each user has its own "channel" tags, which no other needs.
    bool passes(const gr::tag_t& tag, size_t port) const override
    {
        if (!(is_framed() && d_with_offsets && pmt::eq(tag.key, tag_keys::channel)))
            return true;
        const auto user = channel_update::user_of(tag.value);
        return !user || *user == long(d_with_offsets->wanted[port]);
    }

    kernels::despreader d_despreader;
    std::optional<kernels::offset_despreader> d_with_offsets;
    std::optional<kernels::carriers> d_carriers;
    size_t d_blocks_since_carriers = 0, d_bad_tags = 0;
};

} // namespace

void set_offset_despreader(despreader_cc& block, kernels::offset_despreader kernel)
{
    dynamic_cast<despreader_cc_impl&>(block).set_despreader(std::move(kernel));
}

despreader_cc::sptr despreader_cc::make(const kernels::despreader& despreader, size_t guard)
{
    return gnuradio::make_block_sptr<despreader_cc_impl>(despreader, guard);
}

} // namespace gr::blockspread

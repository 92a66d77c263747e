// SPDX-License-Identifier: GPL-3.0-or-later
#include "blockwise_impl.h"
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
    }

private:
    void process(const gr_complex* in, gr_complex* const* out, size_t blocks) override
    {
        d_despreader(in, out, blocks);
    }

    kernels::despreader d_despreader;
};

} // namespace

despreader_cc::sptr despreader_cc::make(const kernels::despreader& despreader, size_t guard)
{
    return gnuradio::make_block_sptr<despreader_cc_impl>(despreader, guard);
}

} // namespace gr::blockspread

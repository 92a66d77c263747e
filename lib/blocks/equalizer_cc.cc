// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizing_impl.h"
#include <gnuradio/blockspread/equalizer_cc.h>

namespace gr::blockspread {
namespace {

class equalizer_cc_impl : public equalizer_cc, public equalizing_impl
{
public:
    explicit equalizer_cc_impl(const std::vector<equalizer_settings>& one)
        : gr::block("equalizer_cc", ports(1 + one[0].further_taps.size()), ports(1)),
          equalizing_impl(one, common_model(one).samples(), common_model(one).samples(), 0)
    {
    }

    void set_model(std::shared_ptr<const kernels::block_model> model, int user) override
    {
        const std::lock_guard lock(d_mutex);
        change([&](auto& settings, size_t) {
            settings.model = model;
            settings.user = user;
            return true;
        });
    }

private:
    void process(const gr_complex* const* in, gr_complex* const* out, size_t blocks) override
    {
        d_equalizers[0].combine(in, out[0], blocks);
    }
};

} // namespace

equalizer_cc::sptr equalizer_cc::make(const equalizer_settings& settings)
{
    return gnuradio::make_block_sptr<equalizer_cc_impl>(std::vector{ settings });
}

} // namespace gr::blockspread

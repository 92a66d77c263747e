// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizing_impl.h"
#include "require.h"
#include <gnuradio/blockspread/kernels/receiver.h>
#include <gnuradio/blockspread/receiver_cc.h>

namespace gr::blockspread {
namespace {

class receiver_cc_impl : public receiver_cc, public equalizing_impl
{
public:
    receiver_cc_impl(const kernels::despreader& despreader,
                     const std::vector<equalizer_settings>& settings)
        : gr::block("receiver_cc", ports(1), ports(despreader.users())),
          equalizing_impl(settings,
                          despreader.shape().chips,
                          despreader.shape().stride,
                          common_model(settings).guard),
          d_despreader(despreader)
    {
        // With no blocks this only checks that the parts fit, while we may still throw.
        kernels::receive(d_despreader, d_equalizers, nullptr, nullptr, 0);
    }

    void set_scheme(const kernels::despreader& despreader,
                    const std::vector<std::shared_ptr<const kernels::block_model>>& models) override
    {
        const std::lock_guard lock(d_mutex);
        require_same_sizes(d_despreader, despreader);
        kernels::require(models.size() == despreader.users(), "there are ", models.size(),
                         " models for ", despreader.users(), " users");
        change([&](auto& settings, size_t port) {
            settings.model = models[port];
            return true;
        });
        d_despreader = despreader;
    }

private:
    void process(const gr_complex* const* in, gr_complex* const* out, size_t blocks) override
    {
        kernels::receive(d_despreader, d_equalizers, in[0], out, blocks);
    }

    kernels::despreader d_despreader;
};

} // namespace

receiver_cc::sptr receiver_cc::make(const kernels::despreader& despreader,
                                    const std::vector<equalizer_settings>& settings)
{
    return gnuradio::make_block_sptr<receiver_cc_impl>(despreader, settings);
}

} // namespace gr::blockspread

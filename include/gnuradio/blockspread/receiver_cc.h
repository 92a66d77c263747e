// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/blockwise.h>
#include <gnuradio/blockspread/kernels/despreader.h>

namespace gr::blockspread {

/// Despreader and equalizers in one: chips in; symbols out, on one port a user.
class BLOCKSPREAD_API receiver_cc : virtual public equalizing
{
public:
    using sptr = std::shared_ptr<receiver_cc>;

    static sptr make(const kernels::despreader& despreader,
                     const std::vector<equalizer_settings>& settings);

    /// The new scheme must have the same sizes and number of users.
    virtual void
    set_scheme(const kernels::despreader& despreader,
               const std::vector<std::shared_ptr<const kernels::block_model>>& models) = 0;
};

} // namespace gr::blockspread

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/blockwise.h>

namespace gr::blockspread {

/// One user's despread samples in; unbiased symbols out.
class BLOCKSPREAD_API equalizer_cc : virtual public equalizing
{
public:
    using sptr = std::shared_ptr<equalizer_cc>;

    static sptr make(const equalizer_settings& settings);

    /// The new model must have the same sizes.
    virtual void set_model(std::shared_ptr<const kernels::block_model> model, int user) = 0;
};

} // namespace gr::blockspread

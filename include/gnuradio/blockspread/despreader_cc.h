// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/blockwise.h>
#include <gnuradio/blockspread/kernels/despreader.h>

namespace gr::blockspread {

/// Chips in; single-user samples out, on one port for each of the kernel's users.
class BLOCKSPREAD_API despreader_cc : virtual public blockwise
{
public:
    using sptr = std::shared_ptr<despreader_cc>;

    /// Up to `guard` chips after the last block are the channel's tail, and no fault.
    static sptr make(const kernels::despreader& despreader, size_t guard);

    /// The new kernel must have the same sizes and number of users.
    virtual void set_despreader(const kernels::despreader& despreader) = 0;
};

} // namespace gr::blockspread

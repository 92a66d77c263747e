// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/blockspread/api.h>
#include <gnuradio/blockspread/kernels/equalizer.h>

#include <functional>

namespace gr::blockspread {

/// A block that turns whole blocks of its inputs into whole blocks on each output.
/// Tags come from the first input.
class BLOCKSPREAD_API blockwise : virtual public gr::block
{
public:
    /// Items of a last, partial block that the stream ended on.
    virtual size_t leftover_items() const = 0;

    /// An exception in the block's work, such as std::bad_alloc, is logged and ends its outputs.
    /// `handler` is then told its message, in the block's thread. Set it before the start.
    virtual void set_failure_handler(std::function<void(const std::string&)> handler) = 0;
};

/// Everything that decides one output's equalizer.
struct equalizer_settings {
    std::shared_ptr<const kernels::block_model> model;
    std::string kind;
    kernels::coefficients taps;
    double noise_var;
    int user;                                 ///< whose channel updates apply; -1 for anyone's
    kernels::coefficients constellation = {}; ///< empty for QPSK
    /// Of each receive antenna after the first. equalizer_cc has an input for each.
    std::vector<kernels::coefficients> further_taps = {};
};

/// A block with an equalizer for each output.
///
/// A stream tag or a message, both named "channel", updates the channel. Its value is a
/// dictionary with any of "taps", "noise_var" and "user", or just the taps. A tag
/// applies from the block that it is in. A bad update is logged, counted and skipped.
///
/// The setters throw std::invalid_argument, and then change nothing.
class BLOCKSPREAD_API equalizing : virtual public blockwise
{
public:
    /// One for each output.
    virtual std::vector<equalizer_settings> settings() const = 0;

    /// [output][symbol of a block], for soft decisions.
    virtual std::vector<std::vector<double>> symbol_noise_var() const = 0;

    virtual void set_constellation(const kernels::coefficients& points) = 0;
    virtual void set_kind(const std::string& kind) = 0;
    virtual void set_noise_var(double noise_var) = 0;
    /// Takes those of each output in turn, and within that of each antenna.
    virtual void set_taps(const std::vector<kernels::coefficients>& taps) = 0;

    virtual size_t bad_updates() const = 0;
};

} // namespace gr::blockspread

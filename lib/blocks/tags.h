// SPDX-License-Identifier: GPL-3.0-or-later
//
// The tags that pass between the stages. docs/reference/tags.md is their contract.
#pragma once

#include "spreading/offsets.h"
#include <pmt/pmt.h>

#include <optional>

namespace gr::blockspread {

namespace tag_keys {
inline const pmt::pmt_t frame = pmt::intern("frame"), carriers = pmt::intern("carriers"),
                        channel = pmt::intern("channel"),
                        symbol_noise = pmt::intern("symbol_noise");
}

/// The value of a "channel" tag or message.
struct BLOCKSPREAD_API channel_update {
    std::optional<long> user;
    std::optional<kernels::coefficients> taps;
    std::optional<double> noise_var;
    std::optional<kernels::coefficients> constellation;
    std::vector<kernels::coefficients> further_taps = {}; ///< of each antenna after the first

    /// Throws if it is no such value.
    static channel_update read(const pmt::pmt_t& value);
    /// The user that it names, without reading the rest.
    static std::optional<long> user_of(const pmt::pmt_t& value);
    pmt::pmt_t value() const;
    /// From a value that names no user.
    static pmt::pmt_t with_user(const pmt::pmt_t& value, long user);
};

/// From the value of a "carriers" tag. Throws if it is none.
kernels::carriers read_carriers(const pmt::pmt_t& value);

/// From the value of a "symbol_noise" tag. Throws if it is none.
std::vector<float> read_symbol_noise(const pmt::pmt_t& value);

class despreader_cc;

/// Gives the block what it needs to obey "carriers" tags, and `kernel.plain` for the rest.
BLOCKSPREAD_API void set_offset_despreader(despreader_cc& block, kernels::offset_despreader kernel);

} // namespace gr::blockspread

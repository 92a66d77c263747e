// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/kernels/despreader.h>
#include <gnuradio/blockspread/kernels/equalizer.h>

namespace gr::blockspread::kernels {

/// Despreads and equalizes a few blocks at a time, while the samples are in cache.
/// Takes an equalizer and an output for each of the despreader's users.
BLOCKSPREAD_API void receive(const despreader& despread,
                             const std::vector<equalizer>& equalizers,
                             const sample* chips,
                             sample* const* out,
                             size_t blocks);

/// The same for equalizers that combine receive antennas, with the chips of each antenna.
BLOCKSPREAD_API void receive_combining(const despreader& despread,
                                       const std::vector<equalizer>& equalizers,
                                       const std::vector<const sample*>& chips_by_antenna,
                                       sample* const* out,
                                       size_t blocks);

} // namespace gr::blockspread::kernels

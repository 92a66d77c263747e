// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/api.h>
#include <gnuradio/blockspread/kernels/types.h>

namespace gr::blockspread::kernels {

/// out[n] += sum_l taps[l] * in[n + taps.size() - 1 - l], for n < count.
/// So `in` starts with the taps.size() - 1 samples before the first output's own.
BLOCKSPREAD_API void
add_convolution(const std::vector<sample>& taps, const sample* in, sample* out, size_t count);

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/api.h>
#include <gnuradio/blockspread/kernels/types.h>

namespace gr::blockspread::kernels {

struct spreading {
    const sample* code;
    size_t code_len;
    size_t width;     ///< samples in a block
    size_t out_pitch; ///< from each block's chips to the next one's
};

/// out[block * out_pitch + r * width + j] = code[r] * in[block * width + j]
BLOCKSPREAD_API void
repeat_by_code(const spreading& how, const sample* in, sample* out, size_t blocks);

} // namespace gr::blockspread::kernels

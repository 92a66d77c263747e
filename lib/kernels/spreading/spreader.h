// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/blockspread/api.h>
#include <gnuradio/blockspread/kernels/despreader.h>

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

/// Makes mixed[copy][i] = sum_slot codes[copy][slot] * rows[slot][i], for i < block_len. It is a
/// despreader whose "chips" are the rows and whose "users" are the copies, and so it knows the
/// fast transforms.
despreader make_mixer(size_t block_len, size_t copies, const std::vector<sample>& codes);

/// Spreads and sums several users, where each chip carries the same symbol of them all. It mixes
/// their symbols, and each chip is then one of the mixed values, or is known.
class BLOCKSPREAD_API joint_spreader
{
public:
    /// `slots` has each input's column of `codes`; the other columns are silent. `sources` has
    /// each chip's index into `mixed`, or -1 for a chip that takes its value from `fill`.
    joint_spreader(size_t block_len,
                   size_t copies,
                   const std::vector<sample>& codes,
                   std::vector<size_t> slots,
                   const std::vector<long>& sources,
                   std::vector<sample> fill);

    size_t inputs() const { return d_slots.size(); }
    size_t block_len() const { return d_mixer.shape().samples; }
    size_t chips() const { return d_fill.size(); }

    /// Reads blocks * K symbols from each in[input], and writes blocks * P chips.
    void operator()(const sample* const* in, sample* out, size_t blocks) const;

private:
    struct run {
        size_t first_chip, width;
        long source;
    };

    despreader d_mixer;
    std::vector<size_t> d_slots;
    std::vector<sample> d_fill;
    std::vector<run> d_runs;
};

} // namespace gr::blockspread::kernels

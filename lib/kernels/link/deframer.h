// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/soft_bits.h"

#include <string_view>

namespace gr::blockspread::kernels {

constexpr size_t checksum_bytes = 4;

/// What follows a payload: the CRC-32 of its header's fields and of itself, highest byte first.
/// `lead` holds the fields before the last, which is the sequence number.
BLOCKSPREAD_API std::string
checksum(std::string_view lead, uint16_t sequence, std::string_view payload);

/// Takes one user's equalized symbols as they come, and decodes them.
class BLOCKSPREAD_API deframer
{
public:
    /// It keeps a reference to `all`. If it `follows`, a loop first removes what phase is left,
    /// and lowers the weight of blocks that are noisier than they were said to be.
    deframer(std::shared_ptr<const frame_field> field,
             const scramblers& all,
             size_t user,
             bool follows);

    /// The variance of each symbol of a block, or one for all, from the block under way on.
    void set_noise(const std::vector<float>& variances);
    /// Ignores those beyond the field.
    void append(const sample* symbols, size_t count);

    bool is_whole() const { return d_blocks == d_bits.field().blocks; }
    std::string decode() const { return d_bits.decode(); }

private:
    void follow_and_append();

    soft_bits d_bits;
    bool d_follows;
    symbol_loop d_loop;
    double d_level = 1; ///< rises while the noise stays above what it is said to be
    size_t d_blocks = 0, d_filled = 0;
    std::vector<sample> d_block, d_decisions;
    std::vector<float> d_precision, d_scaled;
    std::vector<symbol_row> d_rows;
};

} // namespace gr::blockspread::kernels

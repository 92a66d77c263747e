// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/decisions.h"

#include <memory>

namespace gr::blockspread::kernels {

/// How a header or a payload lies in its blocks. Its `channel_bits` repeat or are followed by
/// filling, and then bit i of each `span` goes to place i * step % span.
struct frame_field {
    modulation how;
    bool coded;
    size_t bits;         ///< before coding
    size_t channel_bits; ///< after it
    bool repeats;
    size_t blocks, block_len;
    size_t span, step;
    size_t place; ///< of its first bit in the user's scrambler
};

/// [user][bit], as signs.
struct scramblers {
    std::vector<std::vector<int8_t>> signs;
};

/// By this the noise is raised of blocks that turn out to be wrong, so that they count for nothing.
constexpr float distrusted_noise = 1000;

/// Gathers one user's field, and decodes it.
class BLOCKSPREAD_API soft_bits
{
public:
    /// It keeps a reference to `all`.
    soft_bits(std::shared_ptr<const frame_field> field, const scramblers& all, size_t user);

    /// Takes the next block, whose symbol k has the noise variance noise_scale / precision[k].
    void append(const sample* symbols, const float* precision, double noise_scale);

    /// Takes back the latest blocks, by `distrusted_noise`.
    void distrust(size_t blocks);

    /// The bytes, highest bit first. Blocks that never came count as unknown.
    std::string decode() const;

    const frame_field& field() const { return *d_field; }

private:
    std::shared_ptr<const frame_field> d_field;
    const int8_t* d_signs;
    size_t d_size, d_done = 0; ///< bits in whole spans, and those that have come
    std::unique_ptr<float[]> d_soft;
};

} // namespace gr::blockspread::kernels

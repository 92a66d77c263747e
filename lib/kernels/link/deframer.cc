// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/deframer.h"
#include "require.h"

#include <array>

namespace gr::blockspread::kernels {

// Written out, as zlib would be a dependency for these few lines alone.
std::string checksum(std::string_view lead, uint16_t sequence, std::string_view payload)
{
    static const auto table = [] {
        std::array<uint32_t, 256> remainders;
        for (uint32_t byte = 0; byte < 256; ++byte) {
            remainders[byte] = byte;
            for (int bit = 0; bit < 8; ++bit)
                remainders[byte] = remainders[byte] >> 1 ^ (remainders[byte] & 1 ? 0xEDB88320 : 0);
        }
        return remainders;
    }();
    const char number[] = { char(sequence >> 8), char(sequence) };
    uint32_t crc = ~0u;
    for (const auto part : { lead, std::string_view(number, 2), payload })
        for (const char byte : part)
            crc = crc >> 8 ^ table[uint8_t(crc ^ uint8_t(byte))];
    crc = ~crc;
    return { char(crc >> 24), char(crc >> 16), char(crc >> 8), char(crc) };
}

deframer::deframer(std::shared_ptr<const frame_field> field,
                   const scramblers& all,
                   size_t user,
                   bool follows)
    : d_bits(field, all, user),
      d_follows(follows),
      // The stages before this one have removed what they could, so little is expected: 0.1 radian
      // at the start, and 0.01 radian a block.
      d_loop({ -1, 0, 0, { 1e-2, 1e-4, 1e-4, 1e-8 } }),
      d_block(field->block_len),
      d_decisions(field->block_len),
      d_precision(field->block_len, 1),
      d_scaled(field->block_len),
      d_rows{ { d_block.data(), d_scaled.data(), &field->how, d_decisions.data() } }
{
}

void deframer::set_noise(const std::vector<float>& variances)
{
    const size_t count = variances.size(), size = d_precision.size();
    require(count == 1 || count == size, "symbol_noise has ", count,
            " numbers for a block; it must have 1 or ", size);
    // No symbol is trusted beyond 40 dB, and one of unknown noise not at all.
    for (size_t k = 0; k < size; ++k) {
        const float variance = variances[count > 1 ? k : 0];
        d_precision[k] = variance >= 0 ? 1 / (variance + 1e-4f) : 1e-9f;
    }
}

void deframer::append(const sample* symbols, size_t count)
{
    while (count && !is_whole()) {
        const size_t taken = std::min(count, d_block.size() - d_filled);
        copy_finite(symbols, &d_block[d_filled], taken);
        symbols += taken, count -= taken, d_filled += taken;
        if (d_filled < d_block.size())
            return;
        if (d_follows)
            follow_and_append();
        else
            d_bits.append(d_block.data(), d_precision.data(), 1);
        d_filled = 0, ++d_blocks;
    }
}

void deframer::follow_and_append()
{
    const auto share = float(1 / d_level);
    for (size_t k = 0; k < d_scaled.size(); ++k)
        d_scaled[k] = d_precision[k] * share;
    const double scale = d_loop.follow(double(d_blocks), 0, 0, d_rows, d_block.size()).noise_scale;
    d_bits.append(d_block.data(), d_scaled.data(), scale);
    d_level = std::max(d_level * (scale > 1 ? 1.3 : 0.98), 1.0);
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later

// Highway includes this file once for each target.
#if defined(BLOCKSPREAD_RESPONSES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BLOCKSPREAD_RESPONSES_INL_H
#undef BLOCKSPREAD_RESPONSES_INL_H
#else
#define BLOCKSPREAD_RESPONSES_INL_H
#endif

#include "simd/tile-inl.h"
#include "simulation/simulation.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

/// Convolves blocks of symbols with taps by adding up stored responses, with no multiplication.
///
/// A quad is four symbols, or four samples. Each nibble of a quad's labels has one of 16 responses.
/// Those are cut into pieces of three quads, so that their sums fit in registers.
class responses
{
public:
    /// The samples of memory that it takes, in whole groups.
    static size_t room(const packed_blocks& format, size_t length)
    {
        return 2 * pieces(length) * (format.bits() * values * row + values * piece);
    }

    responses() = default;

    /// The table is [whole quad, or a block's last][piece][nibble][value][sample].
    responses(const packed_blocks& format, const sample* taps, size_t length, sample* memory)
        : d_format(&format), d_pieces(pieces(length)), d_table(memory)
    {
        const size_t bits = format.bits(), each = quad / bits, points = format.points.size();
        const size_t pitch = quad + d_pieces * piece, rest = format.block_len % quad;
        sample* const scaled = memory + 2 * table_size(); // [point][quad + lag]
        std::fill_n(floats(scaled), 2 * points * pitch, 0.f);
        for (size_t point = 0; point < points; ++point)
            for (size_t lag = 0; lag < length; ++lag)
                scaled[point * pitch + quad + lag] = format.points[point] * taps[lag];
        std::fill_n(floats(memory), (rest ? 4 : 2) * table_size(), 0.f);
        for (size_t place = 0; place < quad + rest; ++place) {
            const size_t symbol = place % quad, shift = symbol % each * bits;
            sample* const table = memory + place / quad * table_size();
            for (size_t part = 0; part < d_pieces; ++part) {
                sample* const rows = table + (part * bits + symbol / each) * values * row;
                for (size_t value = 0; value < values; ++value) {
                    const sample* own = scaled + (value >> shift & (points - 1)) * pitch + quad;
                    const float* const from = floats(own + part * piece - symbol);
                    for (size_t i = 0; i < 2 * piece; i += lanes<tag>)
                        add_to(floats(rows + value * row) + i, hn::LoadU(tag(), from + i));
                }
            }
        }
    }

    /// Adds to blocks that lie `pitch` apart. Up to 16 samples after a convolution get a zero.
    void add(const uint8_t* labels, size_t blocks, sample* out, size_t pitch) const
    {
        const size_t bits = d_format->bits();
        const auto adder = bits == 1   ? &responses::add_piece<1>
                           : bits == 2 ? &responses::add_piece<2>
                                       : &responses::add_piece<4>;
        for (size_t part = 0; part < d_pieces; ++part)
            for (size_t i = 0; i < 2 * quad; i += lanes<tag>)
                (this->*adder)(floats(d_table + part * bits * values * row) + i, labels, blocks,
                               floats(out + part * piece) + i, pitch);
    }

private:
    /// Rows are padded to a size that makes their addresses cheap.
    static constexpr size_t quad = 4, piece = 3 * quad, row = 4 * quad, values = 16;
    using tag = hn::CappedTag<float, 2 * quad>;

    static size_t pieces(size_t length) { return hwy::DivCeil(length + quad - 1, piece); }

    size_t table_size() const { return d_pieces * d_format->bits() * values * row; }

    static HWY_INLINE void add_to(float* sum, hn::Vec<tag> value)
    {
        hn::StoreU(hn::Add(hn::LoadU(tag(), sum), value), tag(), sum);
    }

    template <size_t Bits>
    void add_piece(
        const float* table, const uint8_t* labels, size_t blocks, float* out, size_t pitch) const
    {
        const tag d;
        const size_t block_len = d_format->block_len, bytes = d_format->bytes();
        const float* const last_table = table + 2 * table_size();
        for (; blocks > 0; --blocks, labels += bytes, out += 2 * pitch) {
            auto next = hn::Zero(d), later = next;
            float* to = out;
            const auto step = [&](const float* rows, size_t index) BLOCKSPREAD_LAMBDA {
                auto now = hn::Add(hn::LoadU(d, to), next);
                next = later;
                unrolled<Bits>([&](auto nibble) BLOCKSPREAD_LAMBDA {
                    const size_t byte =
                        labels[Bits == 1 ? index / 2 : index * (Bits / 2) + nibble / 2];
                    const bool is_high = (Bits == 1 ? index : nibble) % 2;
                    const size_t offset = (is_high ? byte : byte << 4) & 0xf0;
                    const float* const own = rows + 2 * (nibble * values * row + offset);
                    now = hn::Add(now, hn::Load(d, own));
                    next = hn::Add(next, hn::Load(d, own + 2 * quad));
                    const auto third = hn::Load(d, own + 4 * quad);
                    later = nibble == 0 ? third : hn::Add(later, third);
                });
                hn::StoreU(now, d, to);
                to += 2 * quad;
            };
            _Pragma("GCC unroll 2") for (size_t index = 0; index < block_len / quad; ++index)
                step(table, index);
            if (block_len % quad)
                step(last_table, block_len / quad);
            add_to(to, next);
            add_to(to + 2 * quad, later);
        }
    }

    const packed_blocks* d_format;
    size_t d_pieces;
    const sample* d_table;
};

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif

// SPDX-License-Identifier: GPL-3.0-or-later
//
// Correlators put neighbouring samples in the lanes; a full matrix, consecutive blocks.

#include "despreader_plan.h"
#include "scratch.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "despreader_simd.cc"
#include <hwy/foreach_target.h>

#include "fft-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

/// Where one correlator reads and writes for one block.
struct task {
    const correlator_plan& plan;
    const sample* chips;
    size_t stride;
    sample* const* out;
    size_t out_pitch; ///< from each out[user] to the next if that is constant, else 0
    size_t users;
    size_t offset; ///< into each out[user]
    float* work;   ///< two tiles of plan.rows entries, or as many rows of walsh_pitch
};

// Real weights treat both parts of a sample alike, so the two real routes work on
// the samples as they lie in memory.
void real_product(const task t)
{
    for_each_strip(full(), t.plan.width, [&](auto d, size_t start) HWY_ATTR {
        multiply(
            d, t.plan.real_weights.data(), t.users, t.plan.rows,
            [&](size_t row)
                HWY_ATTR { return get(d, floats(t.chips + row * t.stride + start), 0); },
            [&](size_t user, auto sum)
                HWY_ATTR { put(floats(t.out[user] + t.offset + start), 0, sum); });
    });
}

/// Rows of floats.
template <class Float>
struct rows_at {
    Float* first;
    size_t pitch;
};

/// Walsh transforms of size Radix, in registers, over rows that are `span` apart.
template <size_t Radix, class D>
HWY_INLINE void
walsh_pass(D d, size_t size, size_t span, float gain, rows_at<const float> in, rows_at<float> out)
{
    for (size_t group = 0; group < size; group += Radix * span) {
        for (size_t first = group; first < group + span; ++first) {
            hn::Vec<D> v[Radix];
            const float* from = in.first + first * in.pitch;
            BLOCKSPREAD_UNROLL
            for (size_t i = 0; i < Radix; ++i, from += span * in.pitch)
                v[i] = hn::Mul(hn::LoadU(d, from), hn::Set(d, gain));
            BLOCKSPREAD_UNROLL
            for (size_t bit = 1; bit < Radix; bit *= 2) {
                BLOCKSPREAD_UNROLL
                for (size_t i = 0; i < Radix; ++i) {
                    if (i & bit)
                        continue;
                    const auto difference = hn::Sub(v[i], v[i | bit]);
                    v[i] = hn::Add(v[i], v[i | bit]);
                    v[i | bit] = difference;
                }
            }
            float* to = out.first + first * out.pitch;
            BLOCKSPREAD_UNROLL
            for (size_t i = 0; i < Radix; ++i, to += span * out.pitch)
                hn::StoreU(v[i], d, to);
        }
    }
}

/// Transforms each of `width` columns of `size` rows.
void walsh_columns(
    size_t size, size_t width, float gain, rows_at<const float> in, rows_at<float> out)
{
    for_each_strip(full(), width, [=](auto d, size_t start) HWY_ATTR {
        rows_at<const float> from{ in.first + start, in.pitch };
        const rows_at<float> to{ out.first + start, out.pitch };
        for (size_t span = 1; span < size; span *= 16, from = { to.first, to.pitch }) {
            const float factor = span == 1 ? gain : 1;
            if (size / span == 2)
                walsh_pass<2>(d, size, span, factor, from, to);
            else if (size / span == 4)
                walsh_pass<4>(d, size, span, factor, from, to);
            else if (size / span == 8)
                walsh_pass<8>(d, size, span, factor, from, to);
            else
                walsh_pass<16>(d, size, span, factor, from, to);
        }
    });
}

/// Floats of each row that are transformed at a time, when the users are then copied out.
constexpr size_t walsh_pitch = 128;

void walsh(const task t)
{
    const size_t size = t.plan.rows, floats_wide = 2 * t.plan.width;
    if (t.out_pitch && t.plan.all_in_order)
        return walsh_columns(size, floats_wide, t.plan.gains[0].real(),
                             { floats(t.chips), 2 * t.stride },
                             { floats(t.out[0] + t.offset), 2 * t.out_pitch });

    for (size_t first = 0; first < floats_wide; first += walsh_pitch) {
        const size_t width = std::min(walsh_pitch, floats_wide - first);
        walsh_columns(size, width, 1, { floats(t.chips) + first, 2 * t.stride },
                      { t.work, walsh_pitch });
        for (size_t user = 0; user < t.users; ++user) {
            const float gain = t.plan.gains[user].real();
            const float* const bin = t.work + t.plan.bins[user] * walsh_pitch;
            float* const out = floats(t.out[user] + t.offset) + first;
            for_each_strip(full(), width, [=](auto d, size_t start) HWY_ATTR {
                hn::StoreU(hn::Mul(hn::LoadU(d, bin + start), hn::Set(d, gain)), d, out + start);
            });
        }
    }
}

void complex_product(const task t)
{
    for_each_strip(full(), t.plan.width, [&](auto d, size_t start) HWY_ATTR {
        multiply(
            d, t.plan.weights.data(), t.users, t.plan.rows,
            [&](size_t row) HWY_ATTR { return load_samples(d, t.chips + row * t.stride + start); },
            [&](size_t user, auto sum)
                HWY_ATTR { store_samples(t.out[user] + t.offset + start, sum); });
    });
}

void dft(const task t)
{
    const size_t rows = t.plan.rows, size = t.plan.fft.size();
    const size_t* bins = t.plan.bins.data();
    const sample* gains = t.plan.gains.data();
    for_each_strip(full(), t.plan.width, [&](auto d, size_t start) HWY_ATTR {
        for (size_t row = 0; row < rows; ++row)
            put(t.work, row, load_samples(d, t.chips + row * t.stride + start));
        if (rows > size)
            put(t.work, 0, plus(get(d, t.work, 0), get(d, t.work, size)));
        const float* spectrum = fft(d, t.plan.fft, t.work, t.work + rows * entry_floats);
        for (size_t user = 0; user < t.users; ++user)
            store_samples(t.out[user] + t.offset + start,
                          times(gains[user], get(d, spectrum, bins[user])));
    });
}

void correlate(const task& t)
{
    switch (t.plan.by) {
    case correlator_plan::route::complex_product:
        return complex_product(t);
    case correlator_plan::route::real_product:
        return real_product(t);
    case correlator_plan::route::walsh:
        return walsh(t);
    case correlator_plan::route::dft:
        return dft(t);
    }
}

void apply_matrix(const despreader_plan& plan,
                  const sample* chips,
                  sample* const* out,
                  size_t blocks,
                  scratch& memory)
{
    const size_t columns = plan.shape.chips, rows = plan.shape.samples;
    float* const tile = memory.floats((columns + rows) * entry_floats);
    float* const product = tile + columns * entry_floats;
    for (size_t block = 0; block < blocks; block += lanes<full>) {
        const size_t count = std::min(lanes<full>, blocks - block);
        load_blocks(chips + block * columns, columns, count, tile);
        for (size_t user = 0; user < plan.users; ++user) {
            multiply_tile(&plan.matrix[user * rows * columns], rows, columns, tile, product);
            store_blocks(product, rows, count, out[user] + block * rows);
        }
    }
}

size_t constant_pitch(sample* const* rows, size_t count)
{
    const auto address = [&](size_t row) { return reinterpret_cast<uintptr_t>(rows[row]); };
    if (count < 2 || address(1) < address(0))
        return 0;
    const size_t pitch = (address(1) - address(0)) / sizeof(sample);
    for (size_t row = 1; row < count; ++row)
        if (address(row) != address(0) + row * pitch * sizeof(sample))
            return 0;
    return pitch;
}

} // namespace

void despread(const despreader_plan& plan,
              const sample* chips,
              sample* const* out,
              size_t blocks,
              scratch& memory)
{
    if (plan.correlators.empty())
        return apply_matrix(plan, chips, out, blocks, memory);

    const size_t out_pitch = constant_pitch(out, plan.users);
    for (size_t block = 0; block < blocks; ++block)
        for (const auto& each : plan.correlators)
            correlate({ each, chips + block * plan.shape.chips + each.first_chip, plan.shape.stride,
                        out, out_pitch, plan.users, block * plan.shape.samples + each.first_sample,
                        memory.floats(each.rows * std::max(2 * entry_floats, walsh_pitch)) });
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(despread);

void run(const despreader_plan& plan, const sample* chips, sample* const* out, size_t blocks)
{
    thread_local scratch memory;
    HWY_DYNAMIC_DISPATCH(despread)(plan, chips, out, blocks, memory);
}

} // namespace gr::blockspread::kernels
#endif

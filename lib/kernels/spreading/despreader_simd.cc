// SPDX-License-Identifier: GPL-3.0-or-later
//
// Correlators put neighbouring samples in the lanes; a full matrix, consecutive blocks.

#include "simd/cache.h"
#include "simd/scratch.h"
#include "spreading/despreader_plan.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "spreading/despreader_simd.cc"
#include <hwy/foreach_target.h>

#include "fft/fft-inl.h"
#include "simd/transpose-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

using route = correlator_plan::route;

/// Where one correlator reads and writes for a few blocks.
struct task {
    const correlator_plan& plan;
    const sample* chips;
    size_t stride, in_pitch;
    sample* const* out;
    size_t user_pitch; ///< from each out[user] to the next if that is constant, else 0
    size_t users;
    size_t offset, out_pitch; ///< into each out[user]
    size_t blocks;
    float* work; ///< room for work_rows(plan) of work_pitch

    const sample* input(size_t block, size_t row) const
    {
        return chips + block * in_pitch + row * stride;
    }
    sample* output(size_t block, size_t user) const
    {
        return out[user] + offset + block * out_pitch;
    }
};

/// Real weights treat both parts of a sample alike, so they work on the samples as they
/// lie in memory. For complex weights the parts are put apart, once for all users.
template <class Weight>
HWY_NOINLINE HWY_FLATTEN void product(const task t, const Weight* weights)
{
    constexpr bool real = std::is_same_v<Weight, float>;
    for (size_t block = 0; block < t.blocks; ++block) {
        for_each_strip(full(), t.plan.width, [&](auto d, size_t start) HWY_ATTR {
            const bool shared = !real && t.users > rows_at_once;
            for (size_t row = 0; shared && row < t.plan.rows; ++row)
                put(t.work, row, load_samples(d, t.input(block, row) + start));
            const auto load_shared = [&](size_t row) HWY_ATTR { return get(d, t.work, row); };
            const auto load = [&](size_t row) HWY_ATTR {
                const sample* from = t.input(block, row) + start;
                return real ? get(d, floats(from), 0) : load_samples(d, from);
            };
            const auto store = [&](size_t user, auto sum) HWY_ATTR {
                sample* to = t.output(block, user) + start;
                real ? put(floats(to), 0, sum) : store_samples(to, sum);
            };
            if (shared)
                multiply(d, weights, t.users, t.plan.rows, load_shared, store);
            else
                multiply(d, weights, t.users, t.plan.rows, load, store);
        });
    }
}

/// The Walsh transform of v[First] to v[First + Count - 1], in registers, and times the gain
/// if Scaled. Each second half takes the gain only as it joins the first. That shares the
/// work evenly between the adders and the multipliers, for one operation more.
template <size_t First, size_t Count, bool Scaled, class Vector>
HWY_INLINE void walsh_butterfly(Vector* v, float gain)
{
    constexpr size_t half = Count / 2;
    if constexpr (Count > 1) {
        walsh_butterfly<First, half, Scaled>(v, gain);
        walsh_butterfly<First + half, half, false>(v, gain);
        unrolled<half>([&](auto i) HWY_ATTR {
            const Vector a = v[First + i], b = v[First + half + i];
            v[First + i] = Scaled ? mul_add(gain, b, a) : plus(a, b);
            v[First + half + i] = Scaled ? mul_add(-gain, b, a) : minus(a, b);
        });
    } else if constexpr (Scaled) {
        v[First] = times(gain, v[First]);
    }
}

/// Walsh transforms of size Radix over rows that are `span` apart.
template <size_t Radix, class Vector>
void walsh_pass(row_format<Vector> format,
                size_t size,
                size_t span,
                float gain,
                rows_at<const float> in,
                rows_at<float> out)
{
    if constexpr (Radix > 2)
        if (size < Radix * span)
            return walsh_pass<Radix / 2>(format, size, span, gain, in, out);

    const auto transform = [gain](Vector(&v)[Radix])
                               HWY_ATTR { walsh_butterfly<0, Radix, true>(v, gain); };
    for (size_t group = 0; group < size; group += Radix * span)
        for (size_t row = group; row < group + span; ++row)
            format.template columns<Radix>(in.from(row).every(span), out.from(row).every(span),
                                           transform);
}

template <class Vector>
void walsh(row_format<Vector> format,
           size_t size,
           float gain,
           rows_at<const float> in,
           rows_at<float> out,
           rows_at<float> work)
{
    size_t passes = 1;
    while (size > size_t{ 1 } << 4 * passes)
        ++passes;
    chain_passes(passes, size, in, out, work, [&](size_t pass, auto from, auto to) HWY_ATTR {
        walsh_pass<16>(format, size, size_t{ 1 } << 4 * pass, pass == 0 ? gain : 1, from, to);
    });
}

template <class Vector>
void dft(row_format<Vector> format,
         const correlator_plan& plan,
         float gain,
         rows_at<const float> in,
         rows_at<float> out,
         rows_at<float> work)
{
    const size_t size = plan.fft.size();
    if (plan.rows == size)
        return fft(format, plan.fft, gain, in, out, work);
    format.add(in[0], 1, in[size], work[0]);
    for (size_t row = 1; row < size; ++row)
        format.scale(1, in[row], work[row]);
    fft(format, plan.fft, gain, work, out, work.from(size));
}

template <class Vector>
void shared_sums(row_format<Vector> format,
                 const correlator_plan& plan,
                 rows_at<const float> in,
                 rows_at<float> out)
{
    const size_t rows = plan.rows;
    const auto operand = [=](size_t i) { return i < rows ? in[i] : out[i - rows]; };
    for (const auto& step : plan.network.steps) {
        const float *const a = operand(step.first), *const b = operand(step.second);
        float* const sum = out[step.result - rows];
        if (step.opposite)
            format.add_and_subtract(a, step.factor, b, sum, out[step.opposite - rows]);
        else
            format.add(a, step.factor, b, sum);
    }
}

/// Samples of each row that are transformed at a time. A rest too short for a vector
/// joins them, and the room for it keeps the rows out of one another's cache sets.
constexpr size_t piece = 64, least_piece = 8;
constexpr size_t work_pitch = 2 * (piece + least_piece);

size_t work_rows(const correlator_plan& plan)
{
    return 3 * plan.rows + plan.fft.room() + plan.network.room;
}

/// Asks for a whole piece at once: the processor cannot foresee so many short rows.
HWY_INLINE void fetch_piece(const task& t, size_t block, size_t start, size_t width)
{
    for (size_t row = 0; row < t.plan.rows; ++row)
        prefetch(uintptr_t(t.input(block, row) + start), width * sizeof(sample));
    for (size_t user = 0; user < t.users; ++user)
        prefetch(uintptr_t(t.output(block, user) + start), width * sizeof(sample));
}

/// The routes that find all users' sums together, and then hand them out. It is flattened
/// because a call's arguments would queue behind the last block's slow stores.
template <route By, class Vector>
HWY_NOINLINE HWY_FLATTEN void transform(row_format<Vector> format, const task t)
{
    const correlator_plan& plan = t.plan;
    const bool direct = t.user_pitch && plan.all_in_order;
    const float gain = direct ? plan.gains[0].real() : 1;
    const rows_at<float> bins{ t.work, work_pitch }, work = bins.from(plan.rows);
    const size_t all = plan.width;
    for (size_t block = 0; block < t.blocks; ++block) {
        for (size_t start = 0, width; start < all; start += width) {
            width = all - start < piece + least_piece ? all - start : piece;
            format.width = 2 * width;
            if (t.in_pitch > cached_block_chips)
                fetch_piece(t, block, start, width);
            const rows_at<const float> in{ floats(t.input(block, 0) + start), 2 * t.stride };
            const auto output = [&](size_t user) { return floats(t.output(block, user) + start); };
            const auto out = direct ? rows_at<float>{ output(0), 2 * t.user_pitch } : bins;
            if constexpr (By == route::walsh)
                walsh(format, plan.rows, gain, in, out, work);
            else if constexpr (By == route::dft)
                dft(format, plan, gain, in, out, work);
            else
                shared_sums(format, plan, in, out);
            if (!direct)
                for (size_t user = 0; user < t.users; ++user)
                    format.scale(plan.gains[user], bins[plan.bins[user]], output(user));
        }
    }
}

void correlate(const task& t)
{
    if (t.plan.by == route::complex_product)
        return product(t, t.plan.weights.data());
    if (t.plan.by == route::real_product)
        return product(t, t.plan.real_weights.data());
    with_sample_rows(t.plan.width, [&](auto format) HWY_ATTR {
        if (t.plan.by == route::walsh)
            transform<route::walsh>(format, t);
        else if (t.plan.by == route::dft)
            transform<route::dft>(format, t);
        else
            transform<route::shared_sums>(format, t);
    });
}

void apply_matrix(const despreader_plan& plan,
                  const sample* chips,
                  sample* const* out,
                  size_t out_pitch,
                  size_t blocks,
                  scratch& memory)
{
    const size_t columns = plan.shape.chips, rows = plan.shape.samples;
    float* const tile = memory.floats((columns + rows) * entry_floats);
    float* const product = tile + columns * entry_floats;
    for (size_t block = 0; block < blocks; block += lanes<full>) {
        const size_t left = blocks - block;
        load_blocks({ chips + block * columns, columns, left }, 0, columns, tile);
        for (size_t user = 0; user < plan.users; ++user) {
            multiply_tile(&plan.matrix[user * rows * columns], rows, columns, tile, product);
            store_blocks(product, 0, rows, { out[user] + block * out_pitch, out_pitch, left });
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
              size_t out_pitch,
              size_t blocks,
              scratch& memory)
{
    if (plan.correlators.empty())
        return apply_matrix(plan, chips, out, out_pitch, blocks, memory);

    size_t rows = 0;
    for (const auto& each : plan.correlators)
        rows = std::max(rows, work_rows(each));
    float* const work = memory.floats(rows * work_pitch);
    const size_t user_pitch = constant_pitch(out, plan.users);
    const block_shape shape = plan.shape;
    const size_t batch = std::max<size_t>(cached_chips / shape.chips, 1);
    for (size_t block = 0; block < blocks; block += batch)
        for (const auto& each : plan.correlators)
            correlate({ each, chips + block * shape.chips + each.first_chip, shape.stride,
                        shape.chips, out, user_pitch, plan.users,
                        block * out_pitch + each.first_sample, out_pitch,
                        std::min(batch, blocks - block), work });
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(despread);

void run(const despreader_plan& plan,
         const sample* chips,
         sample* const* out,
         size_t out_pitch,
         size_t blocks)
{
    thread_local scratch memory;
    HWY_DYNAMIC_DISPATCH(despread)(plan, chips, out, out_pitch, blocks, memory);
}

} // namespace gr::blockspread::kernels
#endif

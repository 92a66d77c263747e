// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/design.h"
#include "simd/scratch.h"
#include "simulation/simulation.h"
#include "spreading/spreader.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "simulation/air_simd.cc"
#include <hwy/foreach_target.h>

#include "simulation/responses-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

using strip = hn::CappedTag<float, lane_group>;
constexpr size_t width = lanes<strip>;

HWY_INLINE void split(const sample* in, size_t count, float* re, float* im)
{
    for_each_strip(strip(), count, [&](auto d, size_t start) HWY_ATTR {
        const auto x = load_samples(d, in + start);
        hn::StoreU(x.re, d, re + start);
        hn::StoreU(x.im, d, im + start);
    });
}

/// GCC would load again for each use, and unaligned loads are what the filter waits for.
HWY_INLINE hn::Vec<strip> load_once(const float* from)
{
    auto value = hn::LoadU(strip(), from);
#if HWY_TARGET == HWY_AVX2 || HWY_TARGET == HWY_AVX3 || HWY_TARGET == HWY_AVX3_DL
    asm("" : "+v"(value.raw));
#endif
    return value;
}

/// Calls take(first, outputs) for some neighbouring strips, which share the loads of the taps.
/// `re` and `im` point at the first output's newest input.
template <size_t Strips, class Take>
HWY_INLINE void
filter(const sample* taps, size_t length, const float* re, const float* im, const Take& take)
{
    cvec<strip> sums[Strips];
    BLOCKSPREAD_UNROLL
    for (auto& sum : sums)
        sum = zero(strip());
    for (size_t lag = 0; lag < length; ++lag, --re, --im) {
        BLOCKSPREAD_UNROLL
        for (size_t i = 0; i < Strips; ++i) {
            const cvec<strip> x{ load_once(re + i * width), load_once(im + i * width) };
            sums[i] = mul_add(taps[lag], x, sums[i]);
        }
    }
    BLOCKSPREAD_UNROLL
    for (size_t i = 0; i < Strips; ++i)
        take(i * width, sums[i]);
}

/// The same for the outputs from `begin` to `end`, in whole strips.
template <class Take>
HWY_INLINE void filter(const sample* taps,
                       size_t length,
                       const float* re,
                       const float* im,
                       size_t begin,
                       size_t end,
                       const Take& take)
{
    size_t n = begin;
    const auto from_n = [&](size_t first, cvec<strip> value) HWY_ATTR { take(n + first, value); };
    for (; n + 3 * width < end; n += 4 * width)
        filter<4>(taps, length, re + n, im + n, from_n);
    for (; n < end; n += width)
        filter<1>(taps, length, re + n, im + n, from_n);
}

HWY_INLINE void add(const sample* in, size_t count, sample* out)
{
    const strip d;
    const float* const from = floats(in);
    float* const to = floats(out);
    size_t i = 0;
    for (; i + width <= 2 * count; i += width)
        hn::StoreU(hn::Add(hn::LoadU(d, from + i), hn::LoadU(d, to + i)), d, to + i);
    for (; i < 2 * count; ++i)
        to[i] += from[i];
}

/// Adds the lanes that fall before out[size].
HWY_INLINE void add_within(cvec<strip> value, sample* out, size_t first, size_t size)
{
    if (HWY_LIKELY(first + width <= size))
        return store_samples(out + first, plus(load_samples(strip(), out + first), value));
    sample last[width];
    store_samples(last, value);
    add(last, size - first, out + first);
}

uint64_t split_mix(uint64_t& state)
{
    uint64_t word = state += 0x9e3779b97f4a7c15;
    word = (word ^ word >> 30) * 0xbf58476d1ce4e5b9;
    word = (word ^ word >> 27) * 0x94d049bb133111eb;
    return word ^ word >> 31;
}

} // namespace

void equalize_parted(const parted_users& users,
                     size_t blocks,
                     uint64_t label_state,
                     uint32_t* noise_state,
                     std::vector<error_counts>& draws,
                     scratch& memory)
{
    // So few blocks at a time stay in the first cache from the noise to the count.
    constexpr size_t most = 2 * lane_group;
    const packed_blocks& format = users.format;
    const size_t block_len = format.block_len, bytes = format.bytes(), spare = 2 * noise_group;
    const size_t heard_size = most * users.samples + spare, out_size = most * block_len + spare;
    const size_t table_size = responses::room(format, users.length);
    auto* const out = reinterpret_cast<sample*>(
        memory.floats(2 * (out_size + users.antennas * (heard_size + table_size))));
    sample* heard[max_antennas];
    for (size_t antenna = 0; antenna < users.antennas; ++antenna)
        heard[antenna] = out + out_size + antenna * (heard_size + table_size);
    std::vector<uint64_t> words(most * bytes / 8 + 1);
    const auto* const labels = reinterpret_cast<const uint8_t*>(words.data());

    const auto hear = [&](const responses& channel, size_t count, sample* sums) HWY_ATTR {
        const size_t size = hwy::RoundUpTo(count * users.samples, noise_group);
        gaussian_noise(noise_state, users.noise_var, sums, size, true);
        if (!users.cyclic)
            return channel.add(labels, count, sums, users.samples);
        for (size_t block = 0; block < count; ++block, sums += block_len) { // the tail wraps around
            std::fill_n(floats(out), 2 * (block_len + users.length), 0.f);
            channel.add(labels + block * bytes, 1, out, 0);
            add(out, block_len, sums);
            add(out + block_len, users.length - 1, sums);
        }
    };
    const sample* taps = users.taps;
    for (const equalizer* equalize : users.equalizers) {
        responses channels[max_antennas];
        for (size_t antenna = 0; antenna < users.antennas; ++antenna, taps += users.length)
            channels[antenna] = { format, taps, users.length, heard[antenna] + heard_size };
        for (error_counts& total : draws) {
            for (size_t first = 0; first < blocks; first += most) {
                const size_t count = std::min(most, blocks - first);
                for (size_t i = 0; 8 * i < count * bytes; ++i)
                    words[i] = split_mix(label_state);
                for (size_t antenna = 0; antenna < users.antennas; ++antenna)
                    hear(channels[antenna], count, heard[antenna]);
                if (equalize)
                    run(design_of(*equalize), heard,
                        { nullptr, users.samples, out, count, uintptr_t(heard[0]) });
                else
                    std::fill_n(floats(out), 2 * count * block_len, 0.f);
                const error_counts found = count_errors(format, out, labels, count);
                total.bits += found.bits, total.symbols += found.symbols;
            }
        }
    }
}

void pass_channel(
    const moving_channel& channel, const sample* in, size_t count, sample* out, scratch& memory)
{
    const strip d;
    const size_t length = channel.length, order = length - 1, size = count + order;
    const size_t pitch = order + whole_groups(size);
    float* const re = memory.floats(2 * (pitch + std::min(channel.step, pitch))) + order;
    float* const im = re + pitch;
    for (float* part : { re, im }) {
        std::fill(part - order, part, 0.f);
        std::fill(part + count, part - order + pitch, 0.f);
    }
    split(in, count, re, im);

    sample turns[lane_group];
    for (size_t i = 0; i < lane_group; ++i)
        turns[i] = std::polar(1.0, channel.offset * double(i));
    const auto advance = std::polar(1.0, channel.offset * lane_group);
    auto carrier = std::polar(1.0, channel.phase);

    const auto emit = [&](size_t n, cvec<strip> value) HWY_ATTR {
        if (channel.offset || channel.phase) {
            const auto turn = times(sample(carrier), load_samples(d, turns + n % lane_group));
            value = { hn::NegMulAdd(turn.im, value.im, hn::Mul(turn.re, value.re)),
                      hn::MulAdd(turn.im, value.re, hn::Mul(turn.re, value.im)) };
            if ((n + width) % lane_group == 0)
                carrier *= advance;
        }
        add_within(value, out, n, size);
    };
    if (channel.times == 1)
        return filter(channel.taps, length, re, im, 0, size, emit);

    float* const earlier = im + pitch - order; // the outputs of the taps at a step's start
    const auto per_sample = hn::Set(d, 1 / float(channel.step));
    for (size_t begin = 0; begin < size; begin += channel.step) {
        const sample* const taps = channel.taps + begin / channel.step * length;
        const size_t end = std::min(begin + channel.step, size);
        filter(taps, length, re, im, begin, end, [&](size_t n, cvec<strip> value) HWY_ATTR {
            put(earlier, (n - begin) / width, value);
        });
        filter(taps + length, length, re, im, begin, end, [&](size_t n, cvec<strip> to) HWY_ATTR {
            const auto from = get(d, earlier, (n - begin) / width), change = minus(to, from);
            const auto share = hn::Mul(hn::Iota(d, float(n - begin)), per_sample);
            emit(n,
                 { hn::MulAdd(share, change.re, from.re), hn::MulAdd(share, change.im, from.im) });
        });
    }
}

void spread_filtered(const copy_layout& layout,
                     const sample* taps,
                     const sample* symbols,
                     size_t blocks,
                     sample* out,
                     scratch& memory)
{
    const size_t users = layout.users, copies = layout.mixer.users(), length = layout.length;
    const size_t span = layout.span(), padded_span = layout.mixer.shape().stride;
    const size_t lead = whole_groups(length - 1), pitch = lead + padded_span;
    float* const padded = memory.floats(2 * (users * pitch + (users + copies) * padded_span));
    const auto row = [&](size_t user) { return padded + 2 * user * pitch + lead; };
    auto* const filtered = reinterpret_cast<sample*>(padded) + users * pitch;
    std::fill(padded, floats(filtered), 0.f);
    std::vector<sample*> mixed(copies);
    for (size_t copy = 0; copy < copies; ++copy)
        mixed[copy] = filtered + (users + copy) * padded_span;

    for (size_t block = 0; block < blocks; ++block) {
        for (size_t user = 0; user < users; ++user) {
            const sample* in = symbols + (user * blocks + block) * layout.block_len;
            float *const re = row(user), *const im = re + pitch;
            if (layout.prefix)
                split(in + layout.block_len - layout.prefix, layout.prefix, re, im);
            split(in, layout.block_len, re + layout.prefix, im + layout.prefix);
        }
        for (size_t user = 0; user < users; ++user)
            filter(taps + user * length, length, row(user), row(user) + pitch, 0, padded_span,
                   [&](size_t n, cvec<strip> value)
                       HWY_ATTR { store_samples(filtered + user * padded_span + n, value); });
        layout.mixer(filtered, mixed.data(), 1);
        for (size_t copy = 0; copy < copies; ++copy)
            add(mixed[copy], span, out + block * layout.chips + copy * layout.stride);
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(pass_channel);
HWY_EXPORT(spread_filtered);
HWY_EXPORT(equalize_parted);

void send_parted(const parted_users& users,
                 size_t blocks,
                 uint64_t label_state,
                 uint32_t* noise_state,
                 std::vector<error_counts>& draws)
{
    thread_local scratch memory;
    HWY_DYNAMIC_DISPATCH(equalize_parted)(users, blocks, label_state, noise_state, draws, memory);
}

void add_arrival(const moving_channel& channel, const sample* in, size_t count, sample* out)
{
    thread_local scratch memory;
    HWY_DYNAMIC_DISPATCH(pass_channel)(channel, in, count, out, memory);
}

copy_layout::copy_layout(const copy_sizes& sizes, const std::vector<sample>& codes)
    : copy_sizes(sizes), mixer(make_mixer(whole_groups(span()), codes.size() / users, codes))
{
}

void add_copies(const copy_layout& layout,
                const sample* taps,
                const sample* symbols,
                size_t blocks,
                sample* out)
{
    thread_local scratch memory;
    HWY_DYNAMIC_DISPATCH(spread_filtered)(layout, taps, symbols, blocks, out, memory);
}

} // namespace gr::blockspread::kernels
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link_demodulator.h"
#include "scratch.h"

#include <cmath>
#include <utility>

namespace gr::blockspread::kernels {
namespace {

size_t channel_bits(const frame_field& field)
{
    return field.coded ? 2 * (field.bits + code_tail) : field.bits;
}

equalizer make_equalizer(const block_model& model,
                         const std::string& kind,
                         const channel_estimate& channel,
                         const coefficients& points)
{
    try {
        return { model, kind, channel.taps, channel.noise_var, points };
    } catch (const std::invalid_argument&) {
        // A channel or a modulation from the air may be too much for the kind.
        return { model, "mmse", channel.taps, channel.noise_var };
    }
}

/// One block's soft bits, in the order of its symbols.
void weigh_bits(
    const sample* symbols, const float* precision, size_t count, size_t bits, float* out)
{
    const auto* const axes = reinterpret_cast<const float*>(symbols);
    if (bits == 1) {
        for (size_t k = 0; k < count; ++k)
            out[k] = axes[2 * k] * precision[k];
    } else if (bits == 2) {
        for (size_t k = 0; k < count; ++k)
            for (size_t i = 2 * k; i < 2 * k + 2; ++i)
                out[i] = axes[i] * precision[k];
    } else {
        const float boundary = 2 / std::sqrt(10.0f);
        for (size_t i = 0; i < 2 * count; ++i) {
            out[2 * i] = (boundary - std::abs(axes[i])) * precision[i / 2];
            out[2 * i + 1] = axes[i] * precision[i / 2];
        }
    }
}

} // namespace

demodulator::demodulator(const back_end& back, tracker& frame)
    : d_back(back), d_frame(frame), d_incoming(frame.front().plain.users())
{
}

void demodulator::expect(size_t user, frame_field field)
{
    const size_t size = d_back.mappings.at(field.modulation).places.size();
    const size_t blocks = (channel_bits(field) + size - 1) / size;
    require(field.place + blocks * size <= d_back.scramblers.at(user).size(), field.bits,
            " bits reach beyond the scrambler");
    d_incoming.at(user) = { field, blocks, {} };
    d_incoming[user].soft.reserve(blocks * size);
}

std::vector<std::pair<size_t, std::string>>
demodulator::operator()(const sample* samples, size_t size, size_t first)
{
    thread_local scratch memory;
    const size_t users = d_incoming.size(), block_len = d_frame.front().block_len;
    const size_t in_pitch = size / users, count = in_pitch / d_frame.front().plain.shape().samples;
    sample* const symbols = scratch_samples(memory, users * count * block_len);

    std::vector<const design*> designs(users);
    std::vector<symbol_run> runs(users);
    for (size_t user = 0; user < users; ++user) {
        if (const incoming& each = d_incoming[user]; each.blocks_left) {
            designs[user] = &design_for(user);
            runs[user] = { symbols + user * count * block_len, designs[user]->precision.data(),
                           std::min(count, each.blocks_left),
                           d_back.mappings[each.field.modulation].bits_per_symbol };
        }
    }
    // Neighbours with one equalizer go through it together, which fills its lanes.
    for (size_t user = 0, end = 0; user < users; user = end) {
        while (end < users && designs[end] == designs[user])
            ++end;
        if (designs[user])
            designs[user]->equalize(samples + user * in_pitch, runs[user].symbols,
                                    (end - user) * count);
    }

    if (d_frame.front().uplink)
        for (size_t user = 0; user < users; ++user)
            follow_phase(d_frame.carriers[user], double(first), block_len, { runs[user] });
    else
        follow_phase(d_frame.carriers[0], double(first), block_len, runs);

    std::vector<std::pair<size_t, std::string>> complete;
    for (size_t user = 0; user < users; ++user) {
        if (!designs[user])
            continue;
        demap(user, runs[user]);
        if ((d_incoming[user].blocks_left -= runs[user].blocks) == 0)
            complete.emplace_back(user, decode(user));
    }
    return complete;
}

/// Designing takes long, so an equalizer serves while it fits.
const demodulator::design& demodulator::design_for(size_t user)
{
    const bit_mapping& mapping = d_back.mappings[d_incoming[user].field.modulation];
    const size_t model = d_back.models.size() > 1 ? user : 0, number = d_frame.channel_of(user);
    const channel_estimate& channel = d_frame.channels[number];
    const std::pair key(std::max(model, number), d_back.decides ? mapping.bits_per_symbol : 0);
    const auto old = d_designs.find(key);
    if (old != d_designs.end() &&
        !(channel.distance(old->second.channel) > d_back.staleness * channel.noise_var))
        return old->second;

    const auto equalize =
        make_equalizer(d_back.models.at(model), d_back.equalizer_kind, channel, mapping.points);
    std::vector<float> precision;
    for (const double variance : equalize.symbol_noise_var())
        precision.push_back(1 / float(variance));
    return d_designs.insert_or_assign(key, design{ channel, equalize, std::move(precision) })
        .first->second;
}

/// Appends the run's soft bits, deinterleaved and descrambled.
void demodulator::demap(size_t user, const symbol_run& run)
{
    thread_local scratch memory;
    incoming& each = d_incoming[user];
    const auto& places = d_back.mappings[each.field.modulation].places;
    const size_t block_len = d_frame.front().block_len, size = places.size();
    const size_t done = each.soft.size();
    each.soft.resize(done + run.blocks * size);
    float *const soft = each.soft.data() + done, *const interleaved = memory.floats(size);
    for (size_t block = 0; block < run.blocks; ++block) {
        weigh_bits(run.symbols + block * block_len, run.precision, block_len, run.bits_per_symbol,
                   interleaved);
        for (size_t i = 0; i < size; ++i)
            soft[block * size + i] = interleaved[places[i]];
    }
    const int8_t* const signs = d_back.scramblers[user].data() + each.field.place + done;
    for (size_t i = 0; i < run.blocks * size; ++i)
        soft[i] *= signs[i];
}

std::string demodulator::decode(size_t user)
{
    auto [field, blocks_left, soft] = std::exchange(d_incoming[user], {});
    const size_t length = channel_bits(field);
    if (field.place == 0)
        for (size_t i = length; i < soft.size(); ++i)
            soft[i % length] += soft[i];
    return (field.coded ? viterbi : hard_decisions)(soft.data(), field.bits);
}

} // namespace gr::blockspread::kernels

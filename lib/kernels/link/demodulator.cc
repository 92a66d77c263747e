// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/demodulator.h"
#include "simd/scratch.h"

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

} // namespace

demodulator::demodulator(const back_end& back, tracker& frame)
    : d_back(back), d_frame(frame), d_incoming(frame.front().plain.users())
{
    const front_end& front = frame.front();
    for (const auto& model : back.models)
        require(model.block_len == front.block_len &&
                    model.samples() == front.plain.shape().samples,
                "the equalizers do not fit the despreader");
    for (const auto& mapping : back.mappings)
        require(mapping.sources.size() == mapping.bits_per_symbol * front.block_len,
                "an interleaver does not fit the block");
}

void demodulator::expect(size_t user, frame_field field)
{
    const size_t size = d_back.mappings.at(field.modulation).sources.size();
    const size_t blocks = (channel_bits(field) + size - 1) / size;
    require(field.place + blocks * size <= d_back.scramblers.at(user).size(), field.bits,
            " bits reach beyond the scrambler");
    d_incoming.at(user) = { field, blocks, 0, std::unique_ptr<float[]>(new float[blocks * size]) };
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
        append(user, runs[user]);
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

void demodulator::append(size_t user, const symbol_run& run)
{
    incoming& each = d_incoming[user];
    const auto& sources = d_back.mappings[each.field.modulation].sources;
    demap(run, d_frame.front().block_len, sources.data(),
          &d_back.scramblers[user][each.field.place + each.bits_done], &each.soft[each.bits_done]);
    each.bits_done += run.blocks * sources.size();
}

std::string demodulator::decode(size_t user)
{
    auto [field, blocks_left, count, soft] = std::exchange(d_incoming[user], {});
    const size_t length = channel_bits(field);
    if (field.place == 0)
        for (size_t i = length; i < count; ++i)
            soft[i % length] += soft[i];
    return (field.coded ? viterbi : hard_decisions)(soft.get(), field.bits);
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/sinks.h"

namespace gr::blockspread::kernels {
namespace {

/// Each stretch costs every user's equalizer a design, so a block joins the last one if it can.
/// Taps that stay within a twentieth of the noise of their mean cost less than 0.1 dB.
void extend(std::vector<chip_gatherer::stretch>& all,
            size_t block,
            const channel_estimate& assumed,
            double noise_var)
{
    if (all.empty() || !all.back().blocks ||
        !(assumed.distance(all.back().mean) < 0.05 * assumed.noise_var &&
          std::abs(noise_var - all.back().mean.noise_var) < 0.25 * all.back().mean.noise_var)) {
        all.push_back({ block, 1, { assumed.taps, assumed.error, noise_var } });
        return;
    }
    channel_estimate& mean = all.back().mean;
    const double share = 1 / double(++all.back().blocks);
    mean.noise_var += share * (noise_var - mean.noise_var);
    for (size_t l = 0; l < mean.taps.size(); ++l)
        mean.taps[l] += share * (assumed.taps[l] - mean.taps[l]);
}

} // namespace

void bit_gatherer::take(const link_design& link, const frame_step& step)
{
    for (size_t user = 0; user < step.users.size(); ++user) {
        const auto& own = step.users[user];
        for (size_t block = 0; block < own.count && d_bits.at(user); ++block)
            d_bits[user]->append(
                own.symbols + block * link.block_len(), own.precision,
                step.quality[block * link.channels() + link.channel_of(user)].noise_scale);
    }
}

void bit_gatherer::distrust(const link_design& link, size_t channel, size_t blocks)
{
    for (size_t user = 0; user < d_bits.size(); ++user)
        if (d_bits[user] && link.channel_of(user) == channel)
            d_bits[user]->distrust(blocks);
}

void chip_gatherer::distrust(const link_design&, size_t channel, size_t count)
{
    auto& all = stretches.at(channel);
    const size_t first = blocks - std::min(count, blocks);
    auto later = std::find_if(all.begin(), all.end(), [&](auto& it) { return it.first >= first; });
    // The stretch that holds at the first of those blocks is cut there.
    if (later != all.begin() && (later == all.end() || later->first > first))
        later = all.insert(later, { first, 0, later[-1].mean });
    for (; later != all.end(); ++later)
        later->mean.noise_var *= distrusted_noise, later->blocks = 0;
}

void chip_gatherer::take(const link_design& link, const frame_step& step)
{
    const size_t size = link.chips(), channels = link.channels();
    for (size_t antenna = 0; antenna < chips.size(); ++antenna) {
        std::vector<sample>& own = chips[antenna];
        own.reserve(d_most_chips);
        const sample* const from = step.chips + antenna * step.blocks * size;
        own.insert(own.end(), from, from + step.blocks * size);
        for (size_t block = 0; block < step.blocks && !link.is_uplink; ++block)
            correct({ { &own[(blocks + block) * size], nullptr, nullptr, nullptr } }, size,
                    { step.quality[block].turn, 0 });
    }
    if (link.is_uplink) { // whose users' turns differ, so they are left to the despreader
        carriers turned = step.despread_with;
        for (size_t at = 0; at < turned.gains.size(); ++at)
            turned.gains[at] /= step.quality[at].turn;
        if (carrier_changes.empty() || carrier_changes.back().second.offsets != turned.offsets)
            carrier_changes.emplace_back(blocks, carriers{ turned.offsets, {} });
        auto& gains = carrier_changes.back().second.gains;
        gains.insert(gains.end(), turned.gains.begin(), turned.gains.end());
    }

    std::vector<size_t> sent(channels); // blocks that some user has in this step
    for (size_t user = 0; user < step.users.size(); ++user)
        sent[link.channel_of(user)] = std::max(sent[link.channel_of(user)], step.users[user].count);
    stretches.resize(channels);
    for (size_t at = 0; at < step.blocks * channels; ++at) {
        const size_t block = at / channels, number = at % channels;
        const channel_estimate& assumed = step.assumed[number];
        if (block < sent[number])
            extend(stretches[number], blocks + block, assumed,
                   assumed.noise_var * step.quality[at].noise_scale);
    }
    blocks += step.blocks;
}

} // namespace gr::blockspread::kernels

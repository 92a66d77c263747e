// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/sinks.h"

namespace gr::blockspread::kernels {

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
    // The change that holds at the first of those blocks is made again there.
    const size_t first = blocks - std::min(count, blocks);
    const auto holding =
        std::find_if(channel_changes.rbegin(), channel_changes.rend(), [&](const auto& each) {
            return each.channel == channel && each.block <= first;
        });
    if (holding != channel_changes.rend() && holding->block < first)
        channel_changes.insert(holding.base(), { first, channel, holding->estimate });
    for (auto& change : channel_changes)
        if (change.channel == channel && change.block >= first)
            change.estimate.noise_var *= distrusted_noise;
    d_latest.at(channel) = {};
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
            std::for_each_n(&own[(blocks + block) * size], size,
                            [turn = step.quality[block].turn](sample& chip) { chip *= turn; });
    }
    if (link.is_uplink) { // whose users' turns differ, so they are left to the despreader
        carriers turned = step.despread_with;
        for (size_t at = 0; at < turned.gains.size(); ++at)
            turned.gains[at] /= step.quality[at].turn;
        carrier_changes.emplace_back(blocks, std::move(turned));
    }

    std::vector<size_t> sent(channels); // blocks that some user has in this step
    for (size_t user = 0; user < step.users.size(); ++user)
        sent[link.channel_of(user)] = std::max(sent[link.channel_of(user)], step.users[user].count);
    d_latest.resize(channels);
    for (size_t at = 0; at < step.blocks * channels; ++at) {
        const size_t block = at / channels, number = at % channels;
        const channel_estimate& assumed = step.assumed[number];
        const double noise_var = assumed.noise_var * step.quality[at].noise_scale;
        channel_estimate& latest = d_latest[number];
        if (block < sent[number] &&
            (noise_var != latest.noise_var || assumed.taps != latest.taps)) {
            latest = { assumed.taps, assumed.error, noise_var };
            channel_changes.push_back({ blocks + block, number, latest });
        }
    }
    blocks += step.blocks;
}

} // namespace gr::blockspread::kernels

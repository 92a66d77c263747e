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

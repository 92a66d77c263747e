// SPDX-License-Identifier: GPL-3.0-or-later
//
// The two things that can become of a tracker's steps.
#pragma once

#include "link/tracker.h"

namespace gr::blockspread::kernels {

/// Takes the symbols that the tracker has equalized anyway, so a fused receiver does no work twice.
class BLOCKSPREAD_API bit_gatherer : public step_sink
{
public:
    /// It keeps a reference to `all`.
    explicit bit_gatherer(const scramblers& all) : d_scramblers(all), d_bits(all.signs.size()) {}

    void expect(size_t user, std::shared_ptr<const frame_field> field)
    {
        d_bits.at(user).emplace(std::move(field), d_scramblers, user);
    }

    /// Decodes the user's field, and forgets it.
    std::string decode(size_t user) { return std::exchange(d_bits.at(user), {}).value().decode(); }

    void take(const link_design& link, const frame_step& step) override;
    void distrust(const link_design& link, size_t channel, size_t blocks) override;

private:
    const scramblers& d_scramblers;
    std::vector<std::optional<soft_bits>> d_bits; ///< [user]
};

/// Keeps the chips, and all that a despreader and equalizers of their own must be told.
class BLOCKSPREAD_API chip_gatherer : public step_sink
{
public:
    /// Blocks for which one equalizer serves. It is made for the mean of their estimates.
    struct stretch {
        size_t first;
        size_t blocks; ///< in the mean; 0 if no more may join
        channel_estimate mean;
    };

    chip_gatherer(size_t antennas, size_t most_chips) : chips(antennas), d_most_chips(most_chips) {}

    void take(const link_design& link, const frame_step& step) override;
    void distrust(const link_design& link, size_t channel, size_t blocks) override;

    size_t blocks = 0;
    std::vector<std::vector<sample>> chips;                   ///< [antenna]
    std::vector<std::pair<size_t, carriers>> carrier_changes; ///< each with its first block
    std::vector<std::vector<stretch>> stretches;              ///< [channel]

private:
    size_t d_most_chips;
};

} // namespace gr::blockspread::kernels

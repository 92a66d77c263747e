// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/blocks_in_work.h"
#include "link/opening.h"
#include "link/soft_bits.h"

namespace gr::blockspread::kernels {

/// A few blocks that were despread and equalized alike, valid during one call of a sink.
struct frame_step {
    struct user_blocks {
        size_t count;           ///< 0 if the user sends none of them
        const sample* symbols;  ///< [block][symbol], with the carrier's loop applied
        const float* precision; ///< [symbol]
    };

    size_t blocks;
    const sample* chips;                          ///< [antenna][block][chip]
    const carriers& despread_with;                ///< in an uplink
    const std::vector<channel_estimate>& assumed; ///< [channel], by the equalizers
    const std::vector<block_quality>& quality;    ///< [block][channel]
    std::vector<user_blocks> users;
};

struct BLOCKSPREAD_API step_sink {
    virtual ~step_sink() = default;
    virtual void take(const link_design& link, const frame_step& step) = 0;
    /// The latest blocks of a channel have turned out to be wrong.
    virtual void distrust(const link_design& link, size_t channel, size_t blocks) = 0;
};

/// What a frame has shown of one channel.
struct channel_report {
    channel_estimate channel; ///< the latest, at the receiver's present gain
    double frequency;         ///< cycles a sample
    double motion;            ///< the mean share of its energy by which it changes in a block
    size_t bursts;            ///< how often the noise was far higher for a while
};

/// Owns all that is known of one frame's clock, carriers and channels. It learns from pilots and
/// from its own decisions, for which it despreads and equalizes all users.
class BLOCKSPREAD_API tracker
{
public:
    /// It keeps references to the designs and the windows.
    tracker(const sampler& clock, const pilot_design& pilots);

    /// Reads the opening pilots. All else needs that to have succeeded.
    bool open();
    /// As in `frame_opening`.
    bool is_strong() const { return d_is_strong; }
    const sampler& clock() const { return d_clock; }
    channel_report report(size_t channel) const;

    /// Learns from the group of pilots at `block`. Returns the channels that have fallen silent.
    std::vector<size_t> read_pilots(size_t block, size_t pattern, step_sink& sink);

    /// Announces that each user's next blocks are a header, unless it has nothing to send.
    void expect_headers(std::shared_ptr<const frame_field> field);
    /// Once they are read: the users whose headers were on the air.
    std::vector<size_t> end_headers();
    /// Announces what the user's next blocks are. In an uplink its pilots end with them.
    void expect(size_t user, std::shared_ptr<const frame_field> field);

    /// Reads `count` blocks of the fields that are expected, from `block` on.
    void read(size_t block, size_t count, step_sink& sink);

private:
    struct user_state {
        std::shared_ptr<const frame_field> field;
        size_t blocks_left = 0;
        double header_energy = 0, header_weight = 0; ///< for a weighted mean over its blocks
    };
    struct channel_state {
        channel_track track;
        bool present;
        channel_position home; ///< where the clock's loop holds the channel
        size_t unheard = 0;    ///< groups of pilots in a row
        size_t bursts = 0;
        double noise_scale = 1; ///< of the last block
    };
    struct user_equalizer {
        equalizer equalize;
        std::vector<float> precision;
        size_t bits; ///< of the modulation that it decides among, or 0
    };

    void filter(blocks_in_work& work, double late = 0);
    void despread(const blocks_in_work& work) const;

    std::vector<channel_estimate> estimate(size_t block, size_t pattern, double late = 0);
    void follow_clock(size_t block, size_t pattern, std::vector<channel_estimate>& fresh);

    size_t step_len(size_t block, size_t most) const;
    void assume_channels(const blocks_in_work& work);
    void assume(size_t channel, channel_estimate estimate);
    void design_equalizers();
    bool reconsider(const blocks_in_work& work);
    void equalize(const blocks_in_work& work) const;
    void decide(blocks_in_work& work);
    void learn_from_decisions(const blocks_in_work& work);

    const link_design& d_link;
    const pilot_design& d_pilots;
    sampler d_clock;
    std::vector<channel_state> d_channels;
    std::vector<user_state> d_users;
    std::vector<double> d_offsets; ///< [user], in radians a chip, by which an uplink is despread
    std::vector<channel_estimate> d_assumed; ///< [channel], what the equalizers were made for
    std::vector<std::shared_ptr<const user_equalizer>> d_equalizers; ///< [user]
    bool d_is_strong = false, d_in_header = false;
    size_t d_unchecked = 0; ///< blocks of this field since the last pilots
    bool d_leaks = false;   ///< whether a transmitter's carrier leaks
};

} // namespace gr::blockspread::kernels

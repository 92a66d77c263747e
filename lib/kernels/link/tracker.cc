// SPDX-License-Identifier: GPL-3.0-or-later
//
// What the tracker learns from pilots. Its work on headers and payloads is in tracker_steps.cc.

#include "link/tracker.h"

namespace gr::blockspread::kernels {

tracker::tracker(const sampler& clock, const pilot_design& pilots)
    : d_link(*clock.link),
      d_pilots(pilots),
      d_clock(clock),
      d_users(d_link.users()),
      d_offsets(d_link.users()),
      d_assumed(d_link.channels()),
      d_equalizers(d_link.users())
{
    const size_t size = d_link.users() * pilots.group;
    require(clock.antennas() > 0 && clock.start.dc.size() == clock.antennas(),
            "each antenna needs a window and a DC");
    for (const auto& each : pilots.estimators)
        require(each.channels() == d_link.channels() && each.taps == d_link.taps() &&
                    each.channels() * each.samples == size * d_link.samples() &&
                    pilots.symbols.size() == pilots.estimators.size() * size * d_link.block_len(),
                "the pilots do not fit a despreader of ", d_link.users(), " users and ",
                d_link.samples(), " samples");
}

bool tracker::open()
{
    auto found = read_opening(d_clock, d_pilots);
    if (!found)
        return false;
    d_clock = std::move(found->clock), d_is_strong = found->is_strong;
    d_channels.clear();
    for (size_t i = 0; i < d_link.channels(); ++i)
        d_channels.push_back(
            { std::move(found->channels[i]), found->present[i], std::move(found->homes[i]) });
    return true;
}

channel_report tracker::report(size_t number) const
{
    const channel_state& state = d_channels.at(number);
    const ramp_filter& phase = state.track.carrier.phase;
    channel_estimate channel = state.track.at(phase.time);
    channel.scale(state.track.carrier.gain);
    const auto samples = double(d_link.chips() * d_link.filter.samples_per_chip);
    return { std::move(channel), (d_clock.start.frequency + phase.slope / samples) / (2 * M_PI),
             state.track.mean_motion(), state.bursts };
}

/// By the latest clock and carriers. `late` is in chips.
void tracker::filter(blocks_in_work& work, double late)
{
    const auto size = double(d_link.chips()), first = double(work.first);
    work.assumed.resize(work.count * d_channels.size());
    for (size_t i = 0; i < work.assumed.size(); ++i)
        work.assumed[i] = d_channels[i % d_channels.size()].track.carrier.phase.at(
            first + double(i / d_channels.size()));

    if (d_link.is_uplink) {
        // The codes' inverse is kept while it fits. This many radians a block leak 61 dB down.
        const auto fits = [&](size_t user) {
            return !d_channels[user].present ||
                   std::abs(d_channels[user].track.carrier.phase.slope - d_offsets[user] * size) <
                       0.003;
        };
        bool is_stale = false;
        for (size_t user = 0; user < d_link.users(); ++user)
            is_stale = is_stale || !fits(user);
        for (size_t user = 0; user < d_link.users() && is_stale; ++user)
            d_offsets[user] = d_channels[user].track.carrier.phase.slope / size;
        auto& [offsets, gains] = work.despread_with;
        offsets = d_offsets, gains.resize(work.count * d_link.users());
        for (size_t user = 0; user < d_link.users(); ++user) {
            const ramp_filter& phase = d_channels[user].track.carrier.phase;

            auto gain = std::polar(double(d_channels[user].present), phase.at(first - 0.5));
            const auto step = work.count > 1 ? std::polar(1.0, phase.slope) : 1;
            for (size_t block = 0; block < work.count; ++block, gain *= step)
                gains[block * d_link.users() + user] = sample(gain);
        }
        d_clock.chips(first * size + late, work.chips, work.count * d_link.chips());
    } else {
        const ramp_filter& phase = d_channels.at(0).track.carrier.phase;
        d_clock.chips(first * size + late, work.chips, work.count * d_link.chips(),
                      phase.at(first - 0.5), phase.slope / size);
    }
    if (d_leaks)
        work.remove_means();
    despread(work);
}

void tracker::despread(const blocks_in_work& work) const
{
    d_clock.despread(work.chips, work.count * d_link.chips(), work.despread_with, work.samples,
                     work.count);
}

std::vector<channel_estimate> tracker::estimate(size_t block, size_t pattern, double late)
{
    const pilot_estimator& estimator = d_pilots.estimators.at(pattern);
    blocks_in_work work(d_link, d_clock.antennas(), block, d_pilots.group);
    filter(work, late);
    auto fresh = estimator.estimates(work.samples, work.antennas);

    const size_t size = work.symbols_at(d_link.users(), 0);
    std::copy_n(&d_pilots.symbols[pattern * size], size, work.decisions);
    for (size_t i = 0; i < work.is_known.size(); ++i)
        work.is_known[i] = d_channels[d_link.channel_of(i % d_link.users())].present;
    if (d_leaks) {
        work.remove_leakage(fresh);
        despread(work);
        return estimator.estimates(work.samples, work.antennas);
    }
    // Noise passes this about once in 10^5 groups, and a false alarm only costs time.
    d_leaks = work.leakage_over_noise(fresh) > 13;
    return d_leaks ? estimate(block, pattern, late) : fresh;
}

std::vector<size_t> tracker::read_pilots(size_t block, size_t pattern, step_sink& sink)
{
    require(!d_channels.empty(), "the frame is not open");
    for (size_t user = 0; user < d_users.size() && d_link.is_uplink && !d_in_header; ++user)
        if (d_users[user].field && !d_users[user].blocks_left)
            d_channels[user].present = false;

    auto fresh = estimate(block, pattern);
    std::vector<size_t> silent;
    for (size_t i = 0; i < fresh.size(); ++i) {
        channel_state& state = d_channels[i];
        // Pilots that are 17 dB weaker than the blocks just before them were blanked.
        const double expected = state.track.latest().energy() * square(state.track.carrier.gain);
        const bool is_heard = fresh[i].stands_out(0.5) && fresh[i].energy() > 0.02 * expected;
        state.unheard = state.present && is_heard ? 0 : state.unheard + 1;
        if (state.unheard == d_pilots.patience)
            silent.push_back(i);
    }
    // The opening has used its own pilots for the clock, unless its taps were too few.
    // Later, the clock's drift is so well known that every dozen groups' length is often enough.
    const double since_clock = double(block) - d_clock.delay.time;
    if (block >=
            (d_link.taps() > 2 ? d_pilots.header_end : d_pilots.opening_groups * d_pilots.group) &&
        since_clock > std::min(double(block) / 4, 12.0 * double(d_pilots.group)))
        follow_clock(block, pattern, fresh);
    const double time = double(block) + double(d_pilots.group - 1) / 2;
    for (size_t i = 0; i < fresh.size(); ++i) {
        const bool is_astray =
            !d_channels[i].unheard && !d_channels[i].track.learn_pilots(fresh[i], time);
        // Only a code that is interleaved over the frame can do without a run.
        if (is_astray && d_unchecked && d_pilots.openings.size() > 1)
            sink.distrust(d_link, i, d_unchecked);
    }
    d_unchecked = 0;
    return silent;
}

/// Corrects the clock by how late the channels are, and then `fresh` for the new clock.
void tracker::follow_clock(size_t block, size_t pattern, std::vector<channel_estimate>& fresh)
{
    // So few taps cannot show a delay. A quarter of a chip to either side does.
    const bool has_few_taps = d_link.taps() <= 2;
    std::vector<channel_estimate> early, late;
    if (has_few_taps)
        early = estimate(block, pattern, -0.25), late = estimate(block, pattern, 0.25);

    ramp_filter& delay = d_clock.delay;
    delay.advance(double(block) + double(d_pilots.group - 1) / 2);
    const ramp_filter before = delay;
    for (size_t i = 0; i < fresh.size(); ++i) {
        if (d_channels[i].unheard)
            continue;
        lateness own;
        if (has_few_taps) {
            const double first = early[i].energy(), second = late[i].energy();
            own = { 2 * (second - first) / (pulse_curvature * (second + first)),
                    (fresh[i].noise_var / fresh[i].energy() + 0.01) /
                        (pulse_curvature * double(d_pilots.group * d_link.block_len())) };
        } else {
            own = channel_position(d_link, fresh[i]).since(d_channels[i].home);
        }
        delay.correct(before.value + own.chips - delay.value, 1 / (own.variance + clock_floor));
    }

    const double shift = delay.value - before.value;
    const auto old =
        std::abs(shift) > negligible_shift ? std::exchange(fresh, estimate(block, pattern)) : fresh;
    for (size_t i = 0; i < fresh.size(); ++i)
        if (!d_channels[i].unheard)
            d_channels[i].track.shift(old[i], fresh[i], d_link.taps(), shift,
                                      delay.slope - before.slope);
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/tracker.h"
#include "simd/scratch.h"

#include <cmath>

namespace gr::blockspread::kernels {
namespace {

constexpr double max_clock_offset = 1e-3;
constexpr double bend = 3.3;   // a pulse has 1 - bend t^2 of its energy, t chips off its peak
constexpr size_t patience = 2; // groups of pilots unheard in a row, for a channel to be silent

} // namespace

void front_end::despread(const sample* chips,
                         const std::vector<user_carrier>& carriers,
                         sample* out,
                         size_t blocks) const
{
    if (uplink)
        return (*uplink)(chips, carriers, out, blocks);
    std::vector<sample*> rows(plain.users());
    for (size_t user = 0; user < rows.size(); ++user)
        rows[user] = out + user * blocks * plain.shape().samples;
    plain(chips, rows.data(), blocks);
}

tracker::tracker(const front_end& front, const sample_window& window, frame_sync sync)
    : carriers(front.uplink ? front.plain.users() : 1, drift{}),
      channels(carriers.size(), { coefficients(front.estimators.at(0).taps), 0, 0 }),
      present(carriers.size(), true),
      d_front(front),
      d_window(window),
      d_sync(sync),
      d_size(double(front.plain.shape().chips)),
      d_rate(double(front.filter.samples_per_chip)),
      d_unheard(carriers.size())
{
    const size_t users = front.plain.users(), size = front.plain.shape().samples;
    for (const auto& each : front.estimators)
        require(each.channels() == channels.size() && each.taps == channels[0].taps.size() &&
                    each.channels() * each.samples == users * front.group * size,
                "the pilots do not fit a despreader of ", users, " users and ", size, " samples");
}

double tracker::position(double chip) const
{
    return d_sync.origin + d_rate * (chip + delay.at(chip / d_size - 0.5));
}

int64_t tracker::needs(size_t blocks) const
{
    return int64_t(std::ceil(position(double(blocks) * d_size) + d_rate * (pulse_span / 2 + 1)));
}

double tracker::frequency(size_t channel) const
{
    return (d_sync.frequency + carriers.at(channel).slope / (d_size * d_rate)) / (2 * M_PI);
}

double tracker::clock_offset() const
{
    return std::clamp(delay.slope / d_size, -max_clock_offset, max_clock_offset);
}

void tracker::chips(double chip, sample* out, size_t count, double phase, double offset) const
{
    const double first = position(chip), step = d_rate * (1 + clock_offset());
    const chip_clock clock{ first - double(d_window.start()), step,
                            phase + d_sync.frequency * (first - d_sync.origin),
                            d_sync.frequency + offset / step, d_sync.dc };
    matched_filter(d_front.filter, clock, d_window.data(), d_window.size(), out, count);
}

void tracker::despread(size_t block, size_t count, sample* out, double late) const
{
    thread_local scratch memory;
    const size_t size = count * d_front.plain.shape().chips;
    sample* const filtered = scratch_samples(memory, size);
    const double first = double(block) * d_size + late, time = double(block) - 0.5;
    std::vector<user_carrier> each;
    for (size_t i = 0; i < carriers.size(); ++i)
        each.push_back({ carriers[i].at(time), carriers[i].slope / d_size, present[i] });
    if (d_front.uplink)
        chips(first, filtered, size);
    else
        chips(first, filtered, size, each[0].phase, each[0].offset);
    d_front.despread(filtered, each, out, count);
}

bool tracker::is_beyond_doubt() const
{
    // A tone puts all of the taps' error into one dimension, where it exceeds 16 times its
    // mean once in 10^7.
    return std::any_of(channels.begin(), channels.end(),
                       [](const auto& each) { return each.energy() > 16 * each.error; });
}

std::vector<size_t> tracker::senders(const sample* samples, size_t size) const
{
    const size_t users = d_front.plain.users(), pitch = size / users;
    const auto blocks = double(pitch / d_front.plain.shape().samples);
    // In a downlink the pilots of all users are always on the air.
    const auto has_energy = [&](size_t user) {
        double energy = 0;
        for (size_t i = user * pitch; i < (user + 1) * pitch; ++i)
            energy += std::norm(samples[i]);
        return energy / blocks > channels[0].noise_var * d_front.block_noise.at(user) +
                                     0.4 * double(d_front.block_len) * channels[0].energy();
    };
    std::vector<size_t> found;
    for (size_t user = 0; user < users; ++user)
        if (d_front.uplink ? present[user] : has_energy(user))
            found.push_back(user);
    return found;
}

std::vector<size_t> tracker::update(size_t block, size_t pattern)
{
    auto fresh = estimate(block, pattern);
    std::vector<size_t> heard, silent;
    for (size_t i = 0; i < fresh.size(); ++i) {
        d_unheard[i] = present[i] && fresh[i].stands_out(0.5) ? 0 : d_unheard[i] + 1;
        if (d_unheard[i] == 0)
            heard.push_back(i);
        else if (d_unheard[i] == patience)
            silent.push_back(i);
    }

    const double time = double(block) + double(d_front.group - 1) / 2;
    delay.advance(time);
    const double before = delay.value;
    for (const lag each : lags(block, pattern, fresh, heard))
        delay.correct(before + each.chips - delay.value, each.information);
    if (std::abs(delay.value - before) > 0.01)
        fresh = estimate(block, pattern);

    for (const size_t i : heard) {
        carriers[i].advance(time);
        channels[i].learn(fresh[i], carriers[i]);
    }
    return silent;
}

std::vector<channel_estimate> tracker::estimate(size_t block, size_t pattern, double late) const
{
    thread_local scratch memory;
    const pilot_estimator& estimator = d_front.estimators.at(pattern);
    sample* const samples = scratch_samples(memory, estimator.channels() * estimator.samples);
    despread(block, d_front.group, samples, late);
    return estimator.estimates(samples);
}

/// How late each heard channel is.
std::vector<lag> tracker::lags(size_t block,
                               size_t pattern,
                               const std::vector<channel_estimate>& fresh,
                               const std::vector<size_t>& heard) const
{
    std::vector<lag> result;
    if (fresh[0].taps.size() > 2) {
        // Towards the band's edge the pulse aliases, and a delay is no longer a phase slope.
        const double edge = M_PI * (1 - 0.6 * d_front.rolloff);
        for (const size_t i : heard)
            result.push_back(channels[i].lateness(fresh[i], edge));
        return result;
    }

    // So few taps cannot show a delay. A quarter of a chip to either side does.
    const auto early = estimate(block, pattern, -0.25), late = estimate(block, pattern, 0.25);
    const auto symbols = double(d_front.group * d_front.block_len);
    for (const size_t i : heard) {
        const double before = early[i].energy(), after = late[i].energy();
        result.push_back({ 2 * (after - before) / (bend * (after + before)),
                           bend * symbols / (fresh[i].noise_var / fresh[i].energy() + 0.01) });
    }
    return result;
}

} // namespace gr::blockspread::kernels

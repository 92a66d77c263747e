// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/opening.h"

namespace gr::blockspread::kernels {
namespace {

// What is expected of radios, as standard deviations. Walks are over 1,024 chips.
constexpr double clock_offset = 60e-6;
constexpr double delay_walk = 1e-3;     // chips
constexpr double phase_walk = 0.03;     // radians
constexpr double frequency_walk = 2e-6; // radians a chip

constexpr double tiny = 1e-36;

/// What neighbouring groups of pilots say of one channel.
using by_group = std::vector<channel_estimate>;
/// [part of the opening][group]. The channel may fade from one part to the next.
using by_part = std::vector<by_group>;

/// Weighted, so that a group under a burst counts for little.
channel_estimate mean(const by_group& groups)
{
    double least = INFINITY, weights = 0;
    for (const auto& each : groups)
        least = std::min(least, each.error);
    // Errors within a factor of two of the least differ by chance.
    const auto weight = [&](const auto& each) { return std::min(2 * least / each.error, 1.0); };
    for (const auto& each : groups)
        weights += weight(each);
    channel_estimate sum{ coefficients(groups[0].taps.size()) };
    for (const auto& each : groups) {
        const double share = weight(each) / weights;
        for (size_t l = 0; l < sum.taps.size(); ++l)
            sum.taps[l] += share * each.taps[l];
        sum.error += share * share * each.error;
        sum.noise_var += share * each.noise_var;
    }
    return sum;
}

/// Finds how far the channel turns from one group to the next, and turns it back. Returns that
/// step and its variance.
std::pair<double, double> remove_phase_step(by_part& parts)
{
    const size_t count = parts[0].size();
    const auto match = [&](size_t lag) { // its size is the inverse of its angle's variance
        std::complex<double> sum;
        for (const auto& groups : parts)
            for (size_t i = lag; i < count; ++i)
                sum += groups[i].match(groups[i - lag]) / (groups[i].error + groups[i - lag].error);
        return 2 * double(parts[0][0].taps.size()) * sum;
    };
    const auto neighbours = match(1);
    const double coarse = std::arg(neighbours);
    double rest = 0, lags = double(count - 1);
    for (size_t lag = 2; lag < count; ++lag) {
        const auto weight = double(lag * (count - lag));
        rest += weight * std::remainder(std::arg(match(lag)) - double(lag) * coarse, 2 * M_PI);
        lags += weight * double(lag);
    }
    const double step = coarse + rest / lags;
    for (auto& groups : parts)
        for (size_t i = 0; i < count; ++i)
            groups[i].scale(std::polar(1.0, step * (double(count - 1) / 2 - double(i))));
    // A line through n points has a slope n (n + 1) / 6 times as sure as its n - 1 steps would say.
    return { step, 6 / (std::abs(neighbours) * double(count * (count + 1)) + tiny) };
}

class opening
{
public:
    opening(const sampler& clock, const pilot_design& pilots)
        : d_link(*clock.link),
          d_pilots(pilots),
          d_found{ clock,
                   std::vector<channel_track>(d_link.channels()),
                   {},
                   std::vector<bool>(d_link.channels()),
                   false },
          d_clock(d_found.clock),
          d_blocks(pilots.opening_groups * pilots.group),
          d_size(double(d_link.chips())),
          d_time(double(d_blocks - 1) / 2),
          d_slopes(d_link.channels()),
          d_means(d_link.channels()),
          d_samples(clock.antennas() * d_link.users() * d_blocks * d_link.samples())
    {
        set_delay(0, 0);
    }

    std::optional<frame_opening> read()
    {
        if (!read_pilots())
            return std::nullopt;
        const double ahead = double(d_pilots.header_end) - double(d_blocks) / 2;
        // The header may be off by so many chips. Below a third, the pulse forgives it.
        const bool may_be_lost = ahead * d_size * clock_offset > 0.3 * double(parts());
        if (may_be_lost)
            search_clock();
        if (d_clock.antennas() > 1)
            balance_antennas();
        if ((may_be_lost || d_clock.antennas() > 1) && !read_pilots())
            return std::nullopt;
        if (start_clock() && !settle_anew())
            return std::nullopt;
        for (const auto& means : d_means)
            d_found.homes.push_back(home_of(means));
        return std::move(d_found);
    }

private:
    size_t parts() const { return d_pilots.openings.size(); }

    bool read_pilots()
    {
        // Offsets blur an uplink's users into one another, so each round sharpens the next.
        filter(0);
        if (!settle(fit(0)) || (d_link.is_uplink && !settle(fit(0))))
            return false;
        // The preamble shows only the strongest users' delays.
        return is_well_inside() || !take_best_shift() ||
               (settle_anew() && (!d_link.is_uplink || settle(fit(0))));
    }

    /// Whether every channel is heard, and its outer taps are 20 dB down or lost in the noise.
    bool is_well_inside() const
    {
        const size_t taps = d_link.taps();
        for (size_t i = 0; i < d_means.size(); ++i) {
            for (const auto& channel : d_means[i]) {
                double outer = 0;
                for (size_t first = 0; first < channel.taps.size(); first += taps)
                    outer +=
                        std::norm(channel.taps[first]) + std::norm(channel.taps[first + taps - 1]);
                if (!d_found.present[i] ||
                    outer > 0.01 * channel.energy() + 6 * channel.error / double(taps))
                    return false;
            }
        }
        return true;
    }

    bool settle_anew()
    {
        filter(0);
        return settle(fit(0));
    }

    /// Finds how well the channels' positions are known and, from two parts, how fast they move.
    /// True if that is fast enough to spoil the estimates.
    bool start_clock()
    {
        if (d_link.taps() <= 2) // too few to show a position
            return false;
        ramp_filter& delay = d_clock.delay;
        double information = tiny;
        std::vector<lateness> moves;
        for (size_t i = 0; i < d_means.size(); ++i) {
            if (!d_found.present[i])
                continue;
            const channel_position first(d_link, d_means[i].front());
            if (!(first.variance() < 1)) // they were silent, or drowned
                continue;
            information += 1 / first.variance();
            if (parts() > 1)
                moves.push_back(channel_position(d_link, d_means[i].back()).since(first));
        }
        delay.doubt.value_var = std::min(1 / information, 1.0);
        delay.advance(d_time + double(d_pilots.openings.back()));
        const double before = delay.value;
        for (const auto [chips, variance] : moves)
            delay.correct(before + chips - delay.value, 1 / (variance + clock_floor));
        return std::abs(delay.value - before) > negligible_shift;
    }

    channel_position home_of(const by_group& means) const
    {
        const channel_position first(d_link, means.front()), last(d_link, means.back());
        return first.variance() < 2 * last.variance() || std::isnan(last.variance()) ? first : last;
    }

    /// Starts the channels from a fit, and improves an uplink's slopes. False if none is heard.
    bool settle(std::vector<by_part> channels)
    {
        const auto group = double(d_pilots.group);
        double slopes = 0, heard = 0;
        d_found.is_strong = false;
        for (size_t i = 0; i < channels.size(); ++i) {
            double slope_var = 0;
            if (d_link.is_uplink) {
                const auto [step, step_var] = remove_phase_step(channels[i]);
                d_slopes[i] += step / group;
                slope_var = step_var / square(group) + 1e-5;
            }
            const channel_estimate channel = first_channel(i, channels[i]);
            if (!d_link.is_uplink) { // four times the Cramer-Rao bound on the preamble's frequency
                const auto symbols = double(d_link.users() * d_link.block_len());
                const double snr = channel.energy() * symbols / d_size / channel.noise_var + tiny;
                slope_var =
                    (24 / snr / std::pow(d_pilots.preamble_chips, 3) + 1e-10) * square(d_size);
            }
            const double walk = d_size / 1024;
            const ramp_covariance doubt{ 0, std::min(slope_var, 1.0), square(phase_walk) * walk,
                                         square(frequency_walk * d_size) * walk };
            d_found.channels[i] = { channel, { d_time, 0, d_slopes[i], doubt } };
            if (d_found.present[i])
                slopes += d_slopes[i], ++heard;
        }
        for (size_t i = 0; i < channels.size(); ++i)
            if (heard > 0 && !d_found.present[i])
                d_slopes[i] = slopes / heard;
        return heard > 0;
    }

    /// The channel at the first part. A later part stands in if the first is much the worse.
    channel_estimate first_channel(size_t number, const by_part& estimates)
    {
        by_group& means = d_means[number];
        means.clear();
        for (const auto& groups : estimates)
            means.push_back(mean(groups));
        const auto clarity = [](const auto& each) { return each.energy() / each.error; };
        const auto& best = *std::max_element(
            means.begin(), means.end(), [&](auto& a, auto& b) { return clarity(a) < clarity(b); });
        // The parts' energies add, whatever their phases.
        channel_estimate all{ {}, double(means.size()) };
        for (const auto& each : means)
            for (const auto& tap : each.taps)
                all.taps.push_back(tap / std::sqrt(each.error));
        d_found.present[number] = all.stands_out(1) || best.stands_out(1);
        // A tone puts all of the taps' error into one dimension, where it exceeds 16 times its
        // mean once in 10^7.
        d_found.is_strong |= clarity(best) > 16;

        channel_estimate first = means[0];
        if (clarity(best) > 10 * clarity(first)) {
            const double change = best.distance(first) - first.error;
            first = best;
            // Even the fastest fading that can be followed changes it by no more than a fifth.
            first.error += std::clamp(change, 0.0, 0.2 * best.energy());
        }
        first.error *= 2; // the tracker takes in these pilots again
        return first;
    }

    /// Moves by the whole chips that leave the least unexplained, or nearly so. False if by none.
    bool take_best_shift()
    {
        const size_t reach = d_link.taps() / 2, stride = reach / 9 + 1;
        filter(reach);
        std::vector<std::vector<by_part>> fits;
        std::vector<double> negligible(d_link.channels()); // 25 dB below the channel
        for (size_t first = reach % stride; first <= 2 * reach; first += stride) {
            const auto& channels = fits.emplace_back(fit(first));
            for (size_t i = 0; i < channels.size(); ++i)
                for (const auto& groups : channels[i])
                    negligible[i] = std::max(negligible[i], 3e-3 * groups[0].energy());
        }

        const auto shift = [&](size_t n) {
            return double(n * stride) - double(reach / stride * stride);
        };
        std::vector<double> costs;
        for (const auto& channels : fits) {
            double logs = 0;
            for (size_t i = 0; i < channels.size(); ++i)
                for (const auto& groups : channels[i])
                    logs += std::log(mean(groups).noise_var + negligible[i]);
            // Among windows that fit alike, the one that the preamble chose.
            costs.push_back(logs / double(channels.size() * parts()) +
                            0.1 * square(shift(costs.size()) / double(fits.size())));
        }
        const double best =
            shift(size_t(std::min_element(costs.begin(), costs.end()) - costs.begin()));
        set_delay(d_clock.delay.value + best, d_clock.delay.slope);
        return best != 0;
    }

    /// Takes the likeliest clock offset, which leaves the opening the least unexplained.
    void search_clock()
    {
        const double delay = d_clock.delay.value, deviation = clock_offset * d_size;
        const auto samples = double(d_samples.size() / d_link.channels());
        std::pair<double, double> best(INFINITY, 0);
        for (double trial = -1.5; trial <= 1.5; trial += 0.25) {
            set_delay(delay, trial * deviation);
            filter(0);
            const auto channels = fit(0);
            double cost = square(trial) / 2;
            for (size_t i = 0; i < channels.size(); ++i) {
                for (const auto& groups : channels[i]) {
                    const channel_estimate steady = mean(groups);
                    double unexplained = steady.noise_var;
                    for (const auto& each : groups)
                        unexplained += each.distance(steady) / double(groups.size());
                    cost += d_found.present[i] ? samples * std::log(unexplained) : 0;
                }
            }
            best = std::min(best, { cost, trial });
        }
        set_delay(delay, best.second * deviation);
    }

    /// Weighs the antennas so that their noise is equal, as the equalizer takes it to be.
    void balance_antennas()
    {
        std::vector<double> logs;
        for (size_t antenna = 0; antenna < d_clock.antennas(); ++antenna) {
            const frame_start& all = d_clock.start;
            const sampler one{ &d_link,
                               { d_clock.windows[antenna] },
                               { all.origin, all.frequency, { all.dc[antenna] }, all.is_inverted },
                               d_clock.delay };
            opening alone(one, d_pilots);
            alone.d_clock.delay = d_clock.delay, alone.d_slopes = d_slopes;
            alone.filter(0);
            double sum = 0;
            for (const auto& channel : alone.fit(0)) {
                double least = INFINITY;
                for (const auto& groups : channel)
                    least = std::min(least, mean(groups).noise_var);
                sum += std::log(least) / double(d_link.channels());
            }
            logs.push_back(sum);
        }
        // The noisiest antenna is left as it is. One that is silent must not be raised without end.
        const double most = *std::max_element(logs.begin(), logs.end());
        for (const double own : logs)
            d_clock.weights.push_back(float(std::min(std::exp((most - own) / 2), 1e3)));
    }

    void set_delay(double value, double slope)
    {
        const double doubt = square(clock_offset * d_size);
        const double walk = square(delay_walk) * d_size / 1024;
        d_clock.delay = { d_time, value, slope, { 0, doubt, walk, 1e-6 * doubt } };
    }

    /// Makes the chips of each part, with `margin` more at either end.
    void filter(size_t margin)
    {
        d_pitch = d_blocks * d_link.chips() + 2 * margin;
        d_chips.resize(parts() * d_clock.antennas() * d_pitch);
        for (size_t part = 0; part < parts(); ++part)
            d_clock.chips(double(d_pilots.openings[part]) * d_size - double(margin),
                          &d_chips[part * d_clock.antennas() * d_pitch], d_pitch);
    }

    /// [channel], from the chips that start `skipped` into each part.
    std::vector<by_part> fit(size_t skipped)
    {
        const size_t groups = d_pilots.opening_groups, rows = d_clock.antennas() * d_link.users();
        const size_t size = d_pilots.group * d_link.samples();
        std::vector<sample> group_samples(rows * size);
        std::vector<by_part> channels(d_link.channels(), by_part(parts(), by_group(groups)));
        for (size_t part = 0; part < parts(); ++part) {
            carriers each;
            if (d_link.is_uplink) {
                std::vector<double> phases, offsets;
                for (const double slope : d_slopes) {
                    phases.push_back(slope * (double(d_pilots.openings[part]) - d_time - 0.5));
                    offsets.push_back(slope / d_size);
                }
                each = steady_carriers(phases, offsets, std::vector(phases.size(), true));
            }
            const sample* const chips = &d_chips[part * d_clock.antennas() * d_pitch + skipped];
            d_clock.despread(chips, d_pitch, each, d_samples.data(), d_blocks);
            for (size_t group = 0; group < groups; ++group) {
                for (size_t row = 0; row < rows; ++row)
                    std::copy_n(&d_samples[(row * groups + group) * size], size,
                                &group_samples[row * size]);
                auto estimates = d_pilots.estimators.at(part * groups + group)
                                     .estimates(group_samples.data(), d_clock.antennas());
                for (size_t i = 0; i < channels.size(); ++i)
                    channels[i][part][group] = std::move(estimates[i]);
            }
        }
        return channels;
    }

    const link_design& d_link;
    const pilot_design& d_pilots;
    frame_opening d_found;
    sampler& d_clock;
    const size_t d_blocks;         ///< in each part
    const double d_size;           ///< chips a block
    const double d_time;           ///< of the first part's middle
    std::vector<double> d_slopes;  ///< [channel], of the carrier, in radians a block
    std::vector<by_group> d_means; ///< [channel][part], of the latest fit
    std::vector<sample> d_chips;   ///< [part][antenna][d_pitch]
    std::vector<sample> d_samples; ///< [antenna][user][block][sample] of one part
    size_t d_pitch = 0;
};

} // namespace

std::optional<frame_opening> read_opening(const sampler& clock, const pilot_design& pilots)
{
    return opening(clock, pilots).read();
}

} // namespace gr::blockspread::kernels

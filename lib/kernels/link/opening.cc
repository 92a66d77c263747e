// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/opening.h"

#include <cmath>

namespace gr::blockspread::kernels {
namespace {

// What is expected of radios, as standard deviations. Walks are over 1,024 chips.
constexpr double clock_offset = 60e-6;
constexpr double delay_walk = 1e-3;     // chips
constexpr double phase_walk = 0.03;     // radians
constexpr double frequency_walk = 2e-6; // radians a chip

constexpr double tiny = 1e-36;

double square(double x) { return x * x; }

/// What each group of the opening says of one channel.
using by_group = std::vector<channel_estimate>;

channel_estimate mean(const by_group& groups)
{
    const double share = 1 / double(groups.size());
    channel_estimate sum{ coefficients(groups[0].taps.size()), 0, 0 };
    for (const auto& each : groups) {
        for (size_t l = 0; l < sum.taps.size(); ++l)
            sum.taps[l] += share * each.taps[l];
        sum.error += share * share * each.error;
        sum.noise_var += share * each.noise_var;
    }
    return sum;
}

/// Finds how far the channel turns from one group to the next, and turns it back.
double remove_phase_step(by_group& groups)
{
    const size_t count = groups.size();
    const auto match = [&](size_t lag) {
        std::complex<double> sum;
        for (size_t i = lag; i < count; ++i)
            sum += groups[i].match(groups[i - lag]);
        return std::arg(sum);
    };
    const double coarse = match(1);
    double rest = 0, lags = double(count - 1);
    for (size_t lag = 2; lag < count; ++lag) {
        const auto weight = double(lag * (count - lag));
        rest += weight * std::remainder(match(lag) - double(lag) * coarse, 2 * M_PI);
        lags += weight * double(lag);
    }
    const double step = coarse + rest / lags;
    for (size_t i = 0; i < count; ++i) {
        const auto back = std::polar(1.0, step * (double(count - 1) / 2 - double(i)));
        for (auto& tap : groups[i].taps)
            tap *= back;
    }
    return step;
}

class opening
{
public:
    explicit opening(tracker& frame)
        : d_frame(frame),
          d_front(frame.front()),
          d_blocks(d_front.opening * d_front.group),
          d_chips(d_blocks * d_front.plain.shape().chips),
          d_size(double(d_front.plain.shape().chips)),
          d_time(double(d_blocks - 1) / 2),
          d_samples(d_front.plain.users() * d_blocks * d_front.plain.shape().samples)
    {
        set_delay(0, 0);
    }

    bool read()
    {
        if (!read_pilots())
            return false;
        const double ahead = double(d_blocks) / 2 + double(d_front.header_blocks);
        if (ahead * d_size * clock_offset < 0.3) // chips that the header may be off by
            return true;
        search_clock();
        return read_pilots();
    }

private:
    bool read_pilots() { return d_front.uplink ? read_uplink() : read_downlink(); }

    bool read_downlink()
    {
        const channel_estimate channel = mean(take_best_shift({})[0]);
        // Four times the Cramer-Rao bound on the preamble's frequency.
        const auto symbols = double(d_front.plain.users() * d_front.block_len);
        const double chip_power = channel.energy() * symbols / d_size + tiny;
        const double bound =
            6 * channel.noise_var / chip_power / std::pow(d_front.preamble_chips, 3);
        return settle(0, channel, 0, (4 * bound + 1e-10) * square(d_size));
    }

    /// Offsets blur the users into one another, so each round of estimates sharpens the next.
    bool read_uplink()
    {
        std::vector<double> slopes(d_frame.carriers.size());
        if (!refine_twice(slopes))
            return false;
        take_best_shift(slopes); // the preamble shows only the strongest users' delays
        return refine_twice(slopes);
    }

    bool refine_twice(std::vector<double>& slopes)
    {
        std::vector<sample> chips(d_chips);
        d_frame.chips(0, chips.data(), chips.size());
        return refine(chips.data(), slopes) && refine(chips.data(), slopes);
    }

    /// Improves the carriers' slopes, and settles on them.
    bool refine(const sample* chips, std::vector<double>& slopes)
    {
        auto users = fit(chips, slopes);
        const auto group = double(d_front.group);
        double sum = 0, present = 0;
        for (size_t user = 0; user < users.size(); ++user) {
            slopes[user] += remove_phase_step(users[user]) / group;
            const channel_estimate channel = mean(users[user]);
            const double signal = channel.energy() * double(d_front.block_len) * std::pow(group, 3);
            if (settle(user, channel, slopes[user], channel.noise_var / (5 * signal + tiny) + 1e-5))
                sum += slopes[user], ++present;
        }
        for (size_t user = 0; user < users.size(); ++user)
            if (present > 0 && !d_frame.present[user])
                slopes[user] = sum / present;
        return present > 0;
    }

    /// Returns whether the channel is on the air.
    bool settle(size_t number, const channel_estimate& channel, double slope, double slope_var)
    {
        const double walk = d_size / 1024;
        d_frame.carriers[number] = { d_time,
                                     0,
                                     slope,
                                     0,
                                     slope_var,
                                     square(phase_walk) * walk,
                                     square(frequency_walk * d_size) * walk };
        d_frame.channels[number] = channel;
        return d_frame.present[number] = channel.stands_out(1);
    }

    /// Moves by the whole chips that leave the least unexplained, or nearly so. Returns that fit.
    std::vector<by_group> take_best_shift(const std::vector<double>& slopes)
    {
        const size_t reach = d_front.estimators[0].taps / 2, stride = reach / 9 + 1;
        std::vector<sample> chips(d_chips + 2 * reach);
        d_frame.chips(-double(reach), chips.data(), chips.size());
        std::vector<std::vector<by_group>> fits;
        std::vector<double> negligible(d_frame.channels.size());
        for (size_t first = 0; first <= 2 * reach; first += stride) {
            const auto& channels = fits.emplace_back(fit(&chips[first], slopes));
            for (size_t i = 0; i < channels.size(); ++i)
                negligible[i] = std::max(negligible[i], 3e-3 * channels[i][0].energy());
        }

        const auto shift = [&](size_t trial) { return double(trial * stride) - double(reach); };
        std::vector<double> costs;
        for (const auto& channels : fits) {
            double logs = 0;
            for (size_t i = 0; i < channels.size(); ++i)
                logs += std::log(mean(channels[i]).noise_var + negligible[i]);
            costs.push_back(logs / double(channels.size()) +
                            0.1 * square(shift(costs.size()) / double(fits.size())));
        }
        const auto best = size_t(std::min_element(costs.begin(), costs.end()) - costs.begin());
        set_delay(d_frame.delay.value + shift(best), d_frame.delay.slope);
        return std::move(fits[best]);
    }

    /// Takes the likeliest clock offset, which leaves the opening the least unexplained.
    void search_clock()
    {
        const double delay = d_frame.delay.value, deviation = clock_offset * d_size;
        const auto samples = double(d_samples.size() / d_frame.channels.size());
        std::pair<double, double> best(INFINITY, 0);
        for (double trial = -1.5; trial <= 1.5; trial += 0.25) {
            set_delay(delay, trial * deviation);
            d_frame.despread(0, d_blocks, d_samples.data());
            const auto channels = fit_samples();
            double cost = square(trial) / 2;
            for (size_t i = 0; i < channels.size(); ++i) {
                const channel_estimate steady = mean(channels[i]);
                double unexplained = steady.noise_var;
                for (const auto& each : channels[i])
                    unexplained += each.distance(steady) / double(d_front.opening);
                cost += d_frame.present[i] ? samples * std::log(unexplained) : 0;
            }
            best = std::min(best, { cost, trial });
        }
        set_delay(delay, best.second * deviation);
    }

    void set_delay(double value, double slope)
    {
        const double doubt = square(clock_offset * d_size),
                     walk = square(delay_walk) * d_size / 1024;
        d_frame.delay = { d_time, value, slope, 0, doubt, walk, 1e-6 * doubt };
    }

    /// [channel], from the opening's chips. Only an uplink has `slopes`, in radians a block.
    std::vector<by_group> fit(const sample* chips, const std::vector<double>& slopes)
    {
        std::vector<user_carrier> carriers;
        for (const double slope : slopes)
            carriers.push_back({ -slope * (d_time + 0.5), slope / d_size, true });
        d_front.despread(chips, carriers, d_samples.data(), d_blocks);
        return fit_samples();
    }

    std::vector<by_group> fit_samples() const
    {
        const size_t users = d_front.plain.users(), groups = d_front.opening;
        const size_t size = d_samples.size() / (users * groups);
        std::vector<sample> pilots(users * size);
        std::vector<by_group> channels(d_frame.channels.size(), by_group(groups));
        for (size_t group = 0; group < groups; ++group) {
            for (size_t user = 0; user < users; ++user)
                std::copy_n(&d_samples[(user * groups + group) * size], size, &pilots[user * size]);
            auto estimates = d_front.estimators.at(group).estimates(pilots.data());
            for (size_t i = 0; i < channels.size(); ++i)
                channels[i][group] = std::move(estimates[i]);
        }
        return channels;
    }

    tracker& d_frame;
    const front_end& d_front;
    const size_t d_blocks, d_chips; ///< of the whole opening
    const double d_size;            ///< chips a block
    const double d_time;            ///< of the opening's middle
    std::vector<sample> d_samples;  ///< [user][block][sample]
};

} // namespace

bool read_opening(tracker& frame) { return opening(frame).read(); }

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
//
// The tracker's work on headers and payloads. It goes in steps of as many blocks as one equalizer
// fits: a whole run in a still channel, and a single block in one that fades fast.

#include "link/tracker.h"

namespace gr::blockspread::kernels {
namespace {

/// Of a channel's energy. Errors 40 dB down do no harm to any of the modulations, so the tracker
/// spends no work on them, and never expects less noise.
constexpr double harmless = 1e-4;

equalizer make_equalizer(const block_model& model,
                         const std::string& kind,
                         const channel_estimate& channel,
                         const coefficients& points)
{
    std::vector<coefficients> taps;
    for (auto first = channel.taps.begin(); first != channel.taps.end(); first += model.guard + 1)
        taps.emplace_back(first, first + model.guard + 1);
    try {
        return equalizer::combining(model, kind, taps, channel.noise_var, points);
    } catch (const std::invalid_argument&) {
        // A channel or a modulation from the air may be too much for the kind.
        return equalizer::combining(model, "mmse", taps, channel.noise_var);
    }
}

/// What soft decisions with the variance `doubt` do to a fit of the taps. The gradient that
/// `compare` gives is then, for each symbol, bias + pull * (the true taps - the assumed ones).
struct decision_bias {
    decision_bias(const channel_estimate& channel, size_t taps, double doubt)
        : bias(channel.taps.size())
    {
        if (doubt < 1e-3)
            return;
        // With H the channel's spectrum, S that of the MMSE equalizer's error and m its mean,
        // Stein's lemma gives the bias H (doubt + (S - m) a (2 - a)). Here a is the decisions'
        // mean slope, which is their variance over the noise in a symbol.
        const size_t points = 3 * taps, antennas = channel.taps.size() / taps;
        const auto step = std::polar(1.0, -2 * M_PI / double(points));
        coefficients spectrum(antennas);
        std::complex<double> delay = 1;
        double mean = 0;
        for (size_t i = 0; i < points; ++i, delay *= step) {
            double power = channel.noise_var;
            for (size_t antenna = 0; antenna < antennas; ++antenna) {
                spectrum[antenna] = 0;
                for (size_t l = taps; l-- > 0;)
                    spectrum[antenna] =
                        spectrum[antenna] * delay + channel.taps[antenna * taps + l];
                power += std::norm(spectrum[antenna]);
            }
            const double share = channel.noise_var / power / double(points);
            mean += share;
            std::complex<double> back = share;
            for (size_t l = 0; l < taps; ++l, back *= std::conj(delay))
                for (size_t antenna = 0; antenna < antennas; ++antenna)
                    bias[antenna * taps + l] += back * spectrum[antenna];
        }
        const double slope = std::min(doubt * (1 - mean) / mean, 1.0), factor = slope * (2 - slope);
        for (size_t l = 0; l < bias.size(); ++l)
            bias[l] = factor * bias[l] + (doubt - factor * mean) * channel.taps[l];
        pull = std::max(1 - slope, 0.45); // any less would magnify what is left of the bias
    }

    coefficients bias;
    double pull = 1;
};

double mean_noise(const std::vector<float>& precision)
{
    double sum = 0;
    for (const float each : precision)
        sum += 1 / each;
    return sum / double(precision.size());
}

double mean_energy(const sample* symbols, size_t count)
{
    float sum = 0;
    for (size_t k = 0; k < count; ++k)
        sum += std::norm(symbols[k]);
    return sum / double(count);
}

} // namespace

void tracker::expect_headers(std::shared_ptr<const frame_field> field)
{
    for (size_t user = 0; user < d_users.size(); ++user)
        if (d_channels.at(d_link.channel_of(user)).present)
            expect(user, field);
    d_in_header = true;
}

std::vector<size_t> tracker::end_headers()
{
    // A downlink has all users' pilots, so only a header's own energy tells. At the lowest SNR that
    // can be decoded, 0.4 is three standard deviations above silence.
    std::vector<size_t> found, everyone;
    for (size_t user = 0; user < d_users.size(); ++user) {
        const user_state state = std::exchange(d_users[user], {});
        if (state.field)
            everyone.push_back(user);
        if (state.field && (d_link.is_uplink || state.header_energy > 0.4 * state.header_weight))
            found.push_back(user);
    }
    d_in_header = false, d_unchecked = 0;
    return found.empty() ? everyone : found; // a frame has a sender, whatever has hidden it
}

void tracker::expect(size_t user, std::shared_ptr<const frame_field> field)
{
    require(field->block_len == d_link.block_len(), "a field does not fit the block");
    d_users.at(user) = { field, field->blocks };
}

void tracker::read(size_t block, size_t count, step_sink& sink)
{
    require(!d_channels.empty(), "the frame is not open");
    for (const size_t end = block + count; block < end;) {
        blocks_in_work work(d_link, d_clock.antennas(), block, step_len(block, end - block));
        assume_channels(work);
        filter(work);
        // Where leakage or fading may have spoilt the first decisions, they serve to make better
        // ones.
        const bool may_repeat = d_leaks || work.count <= 2;
        const auto channels = may_repeat ? d_channels : decltype(d_channels)();
        const auto users = may_repeat ? d_users : decltype(d_users)();
        for (int rounds_left = 2 * may_repeat;; --rounds_left) {
            design_equalizers();
            decide(work);
            learn_from_decisions(work);
            const bool removes_leakage = d_leaks && rounds_left == 2;
            if (removes_leakage) {
                work.remove_leakage(d_assumed);
                despread(work);
            }
            if (!rounds_left || !(reconsider(work) || removes_leakage))
                break;
            d_channels = channels, d_users = users;
        }
        d_unchecked += work.count;

        frame_step step{ work.count, work.chips, work.despread_with, d_assumed, work.quality, {} };
        for (size_t user = 0; user < d_users.size(); ++user) {
            const size_t own = std::min(work.count, d_users[user].blocks_left);
            d_users[user].blocks_left -= own;
            step.users.push_back({ own, work.symbols + work.symbols_at(user, 0),
                                   own ? d_equalizers[user]->precision.data() : nullptr });
        }
        sink.take(d_link, step);
        block += work.count;
    }
}

size_t tracker::step_len(size_t block, size_t most) const
{
    // Fading takes time to show, so a step is no longer than the frame so far.
    double len = double(std::min(most, std::max(block, d_pilots.group)));
    for (const auto& state : d_channels) {
        if (!state.present)
            continue;
        // Over n blocks, taps that are right in the middle are off by motion * n^2 / 12. That may
        // add a twentieth to the noise.
        const channel_estimate& now = state.track.latest();
        const double allowed = 0.05 * now.noise_var + harmless * now.energy();
        len = std::min(len, std::sqrt(12 * allowed / state.track.motion()));
    }
    const size_t longest = std::max<size_t>(size_t(len), 1), steps = (most + longest - 1) / longest;
    return (most + steps - 1) / steps;
}

/// Designing takes long, so an equalizer serves while it fits.
void tracker::assume_channels(const blocks_in_work& work)
{
    const auto count = double(work.count), time = double(work.first) + (count - 1) / 2;
    for (size_t i = 0; i < d_channels.size(); ++i) {
        const channel_track& track = d_channels[i].track;
        if (!d_channels[i].present && !d_assumed[i].taps.empty())
            continue;
        channel_estimate now = track.at(time);
        const double energy = now.energy();
        now.noise_var += now.error + track.motion() * (count * count - 1) / 12 + harmless * energy;
        const channel_estimate& old = d_assumed[i];
        // A fiftieth of the noise costs 0.09 dB. Nor is it worth following an estimate's own
        // jitter.
        const double scatter = d_link.is_uplink ? 0.3 : 0.12;
        const bool is_stale =
            old.taps.empty() ||
            now.distance(old) >
                std::max(0.02 * now.noise_var, (d_link.is_uplink ? 1.5 : 0.7) * now.error) ||
            std::abs(now.noise_var - old.noise_var) > scatter * old.noise_var;
        // No equalizer can be made for taps that silence has worn away.
        if (is_stale && (old.taps.empty() || (energy > 1e-50 && now.noise_var < 1e50)))
            assume(i, std::move(now));
    }
}

/// Assumes the taps that the decisions gave, where they are far from those assumed. False if
/// nowhere.
bool tracker::reconsider(const blocks_in_work& work)
{
    bool has_changed = false;
    for (size_t i = 0; i < d_channels.size(); ++i) {
        const channel_track& track = d_channels[i].track;
        channel_estimate now = track.at(double(work.first) + double(work.count - 1) / 2);
        const double energy = now.energy(), change = now.distance(d_assumed[i]);
        // A fifth of the noise, or 28 dB below the signal, leaves the decisions as they are.
        if (d_channels[i].present && change > 0.2 * now.noise_var + 0.0015 * energy &&
            energy > 1e-50) {
            now.noise_var += now.error + track.motion() * double(work.count * work.count) / 12 +
                             harmless * energy;
            assume(i, std::move(now));
            has_changed = true;
        }
    }
    return has_changed;
}

void tracker::assume(size_t channel, channel_estimate estimate)
{
    d_assumed[channel] = std::move(estimate);
    for (size_t user = 0; user < d_users.size(); ++user)
        if (d_link.channel_of(user) == channel)
            d_equalizers[user].reset();
}

void tracker::design_equalizers()
{
    // An equalizer that decides makes symbols even of silence, so silent users would seem to send.
    const bool must_be_linear = d_link.equalizer_decides && d_in_header && !d_link.is_uplink;
    const std::string kind = must_be_linear ? "mmse" : d_link.equalizer_kind;
    for (size_t user = 0, last = SIZE_MAX; user < d_users.size(); ++user) {
        auto& own = d_equalizers[user];
        const size_t number = d_link.channel_of(user);
        if (!d_users[user].blocks_left)
            continue;
        const modulation& how = d_users[user].field->how;
        const size_t bits = d_link.equalizer_decides && !must_be_linear ? how.bits : 0;
        const bool can_share = last != SIZE_MAX && !d_link.is_uplink && d_link.models.size() == 1;
        if (can_share && d_equalizers[last]->bits == bits) {
            own = d_equalizers[last];
        } else if (!own || own->bits != bits) {
            const auto made = make_equalizer(d_link.models[d_link.models.size() > 1 ? user : 0],
                                             kind, d_assumed[number], how.points);
            std::vector<float> precision;
            for (const double variance : made.symbol_noise_var())
                precision.push_back(1 / float(variance));
            own = std::make_shared<user_equalizer>(
                user_equalizer{ made, std::move(precision), bits });
        }
        last = user;
    }
}

void tracker::equalize(const blocks_in_work& work) const
{
    // Neighbours with one equalizer go through it together, which fills its lanes.
    const auto of = [&](size_t user) {
        return d_users[user].blocks_left ? d_equalizers[user].get() : nullptr;
    };
    for (size_t user = 0, end = 0; user < d_users.size(); user = end) {
        while (end < d_users.size() && of(end) == of(user))
            ++end;
        if (of(user)) {
            std::vector<const sample*> inputs;
            for (size_t antenna = 0; antenna < work.antennas; ++antenna)
                inputs.push_back(work.samples_of(antenna, user, 0));
            of(user)->equalize.combine(inputs.data(), work.symbols + work.symbols_at(user, 0),
                                       (end - user) * work.count);
        }
    }
}

/// Equalizes, and takes each block through its channel's loop.
void tracker::decide(blocks_in_work& work)
{
    equalize(work);
    const size_t size = d_link.block_len(), users = d_users.size(), channels = d_channels.size();
    const bool may_be_silent = d_in_header && !d_link.is_uplink;
    std::vector<symbol_row> rows, silent;
    for (size_t at = 0; at < work.count * channels; ++at) {
        const size_t block = at / channels, number = at % channels;
        channel_state& state = d_channels[number];
        symbol_loop& loop = state.track.carrier;
        const size_t first = d_link.is_uplink ? number : 0,
                     end = d_link.is_uplink ? number + 1 : users;
        rows.clear(), silent.clear();
        for (size_t user = first; user < end; ++user) {
            if (block >= d_users[user].blocks_left)
                continue;
            const auto& precision = d_equalizers[user]->precision;
            const size_t place = work.symbols_at(user, block);
            // The fifth lets a sender pass whose gain has just dropped by 6 dB.
            const bool sends =
                !may_be_silent || mean_energy(work.symbols + place, size) >
                                      square(loop.gain) * (0.2 + 1.3 * mean_noise(precision));
            work.is_known[block * users + user] = sends;
            (sends ? rows : silent)
                .push_back({ work.symbols + place, precision.data(), &d_users[user].field->how,
                             work.decisions + place });
        }

        const double time = double(work.first + block);
        block_quality& quality = work.quality[at];
        const sample turn(std::polar(1 / loop.gain, work.assumed[at] - loop.phase.at(time)));
        quality = { turn, 1, 1, turn };
        if (!rows.empty())
            quality =
                loop.follow(time, work.assumed[at], state.track.phase_of_fading(time), rows, size);
        // 10 dB is more than fading or phase noise add from one block to the next.
        // A burst is counted when it is over, since samples that were dropped raise the noise for
        // good.
        state.bursts += 10 * quality.noise_scale < state.noise_scale && quality.noise_scale < 2;
        state.noise_scale = quality.noise_scale;
        if (!may_be_silent)
            continue;

        correct(silent, size, { quality.turn, 0 });
        for (size_t user = first; user < end; ++user) {
            if (block >= d_users[user].blocks_left)
                continue;
            // A block in which nobody seems to send was blanked, and says little.
            const double noise = mean_noise(d_equalizers[user]->precision) * quality.noise_scale;
            const double weight = (rows.empty() ? 1e-3 : 1) / square(noise + 0.1);
            const double energy = mean_energy(work.symbols + work.symbols_at(user, block), size);
            d_users[user].header_energy += weight * (energy - noise);
            d_users[user].header_weight += weight;
        }
    }
}

/// Fits the taps to the decisions, by one step of expectation and maximisation.
void tracker::learn_from_decisions(const blocks_in_work& work)
{
    // So many symbols make the taps' error a hundredth of the noise, or thereabouts.
    const size_t enough = 90 * d_link.taps();
    // A longer step is one of a still channel, whose pilots nearly suffice.
    const size_t most_blocks = 3 * d_pilots.group;
    const size_t users = d_users.size(), taps = d_link.taps(), size = d_link.block_len();
    std::vector<sample> gradient(taps), assumed(taps);
    for (size_t number = 0; number < d_channels.size(); ++number) {
        const size_t first = d_link.is_uplink ? number : 0,
                     end = d_link.is_uplink ? number + 1 : users;
        channel_estimate fresh{ coefficients(work.antennas * taps) };
        double weights = 0, rest = 0, unexplained = 0, doubt = 0, time = 0;
        for (size_t block = work.count, used = 0;
             block-- > 0 && used < enough && block + most_blocks >= work.count;) {
            const block_quality& quality = work.quality[block * d_channels.size() + number];
            // Beyond 0.2 the bias, below, would leave nothing to learn. Where the noise has leapt,
            // 0.04 already means that it is half as strong as the symbols.
            if (quality.doubt > (quality.noise_scale > 10 ? 0.04 : 0.2))
                continue;
            const double weight = 1 / quality.noise_scale;
            for (size_t user = first; user < end; ++user) {
                if (!work.is_known[block * users + user])
                    continue;
                for (size_t antenna = 0; antenna < work.antennas; ++antenna) {
                    std::copy_n(&d_assumed[number].taps[antenna * taps], taps, assumed.begin());
                    const double own =
                        compare(work.samples_of(antenna, user, block), d_link.samples(),
                                quality.loop_turn, work.decisions + work.symbols_at(user, block),
                                size, assumed, gradient.data());
                    rest += square(weight) * own, unexplained += weight * own;
                    for (size_t l = 0; l < taps; ++l)
                        fresh.taps[antenna * taps + l] +=
                            weight * std::complex<double>(gradient[l]);
                }
                weights += weight, doubt += weight * quality.doubt, used += size;
                time += weight * double(work.first + block);
            }
        }
        if (!weights)
            continue;
        doubt /= weights;
        const channel_estimate& old = d_assumed[number];
        const decision_bias wrong(old, taps, doubt);
        double explained = 0;
        for (size_t l = 0; l < fresh.taps.size(); ++l) {
            const auto step = fresh.taps[l] / (weights * double(size)) - wrong.bias[l];
            fresh.taps[l] = old.taps[l] + step / wrong.pull;
            explained += std::norm(step) * double(size) / double(work.antennas * d_link.samples());
        }
        // About a seventh of the bias is left, and no averaging removes that.
        const double of_noise =
            double(taps) * rest / (square(weights) * double(size * d_link.samples()));
        const double of_bias = (square(0.15 * doubt) + 0.01 * harmless) * old.energy();
        fresh.error = (of_noise + of_bias) / square(wrong.pull);
        fresh.noise_var =
            unexplained / (weights * double(work.antennas * d_link.samples())) - explained;
        d_channels[number].track.learn(fresh, time / weights);
    }
}

} // namespace gr::blockspread::kernels

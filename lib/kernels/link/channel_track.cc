// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/channel_track.h"

namespace gr::blockspread::kernels {
namespace {

/// Of the energy a block: a Doppler shift of a twelfth of the block rate. Beyond it the users mix
/// within a block, so no more is ever believed.
constexpr double most_motion = 0.15;

/// What is left of `fresh` when `model` is turned to fit it.
double misfit(const channel_estimate& fresh, const channel_estimate& model)
{
    return fresh.energy() + model.energy() - 2 * std::abs(fresh.match(model));
}

} // namespace

channel_track::channel_track(channel_estimate start, const ramp_filter& phase)
    : carrier(phase),
      d_now(std::move(start)),
      d_last_pilots(d_now),
      d_slopes(d_now.taps.size()),
      d_doubt{ d_now.error, 0, 0, 0 },
      d_time(phase.time)
{
}

channel_estimate channel_track::at(double time) const
{
    channel_estimate then = d_now;
    for (size_t l = 0; l < d_slopes.size(); ++l)
        then.taps[l] += (time - d_time) * d_slopes[l];
    then.error = d_doubt.value_var_after(time - d_time);
    return then;
}

double channel_track::motion() const
{
    double sum = d_doubt.slope_var;
    for (const auto& slope : d_slopes)
        sum += std::norm(slope);
    return sum;
}

double channel_track::mean_motion() const
{
    return std::min(d_motions / std::max(d_energies, 1e-300), most_motion);
}

double channel_track::phase_of_fading(double time) const
{
    // A channel has about two paths that count, so a quarter of any change is in its phase.
    return std::min((d_doubt.value_var_after(time - d_time) + motion()) / (4 * d_now.energy()),
                    1.0);
}

void channel_track::learn(channel_estimate fresh, double time)
{
    // A block that is blanked but for the share a keeps a of its amplitude, and gains a (1 - a) of
    // its energy as noise. That is no change of the channel.
    const double added_noise = std::max(fresh.noise_var - 1.5 * d_now.noise_var, 0.0);
    fresh.error += 3 * square(added_noise) / std::min(d_now.energy(), fresh.energy());

    const double elapsed = time - d_time, miss = fresh.distance(at(time));
    if (!std::isfinite(miss / fresh.error))
        return;
    d_now = at(time), d_time = time;
    // Fading swings about zero, so the taps bend towards it, by as much as they move.
    const double pull = mean_motion();
    for (size_t l = 0; l < d_slopes.size(); ++l)
        d_slopes[l] -= std::min(elapsed, 3.0) * pull * d_now.taps[l];
    d_doubt.advance(elapsed);

    // Noise alone exceeds the expected error by this factor about once in 1,000 times.
    const auto count = double(d_slopes.size());
    const double expected = d_doubt.value_var + fresh.error;
    if (miss > expected * (1 + 3 / std::sqrt(count) + 3 / count)) {
        // So the channel has moved. Put that down to a slope that changed since the last look.
        const double excess = miss - expected, span = std::max(elapsed, 1.0);
        d_doubt.value_var += excess;
        d_doubt.covariance += 0.7 * excess / span;
        d_doubt.slope_var += excess / square(span);
        d_doubt.slope_walk += 0.3 * excess / std::pow(span + 1, 3);
    } else { // the walk settles where errors are as large as the filter expects
        const double share = d_doubt.value_var / expected;
        d_doubt.slope_walk *= 1 + 0.3 * share * (miss / expected - 1);
    }

    // With Clarke's (1968) spectrum, the slopes change by this much for such a motion.
    d_doubt.slope_walk = std::max(d_doubt.slope_walk, 1.5 * square(mean_motion()) * d_usual_energy);

    const auto [to_value, to_slope] = d_doubt.measure(1 / fresh.error);
    for (size_t l = 0; l < d_slopes.size(); ++l) {
        const auto error = fresh.taps[l] - d_now.taps[l];
        d_now.taps[l] += to_value * error;
        d_slopes[l] += to_slope * error;
    }
    const double energy = d_now.energy();
    d_usual_energy = std::max(energy, d_usual_energy * 0.95);
    if (const double excess = motion() / (2 * most_motion * d_usual_energy); excess > 1) {
        for (auto& slope : d_slopes)
            slope /= std::sqrt(excess);
        d_doubt.slope_var /= excess, d_doubt.covariance /= std::sqrt(excess);
    }
    d_doubt.slope_walk = std::min(d_doubt.slope_walk, 2 * square(most_motion) * d_usual_energy);
    d_motions += std::max(elapsed, 0.0) * std::max(motion() - 2 * d_doubt.slope_var, 0.0);
    d_energies += std::max(elapsed, 0.0) * energy;

    // Slopes are straight, so a steady turn is better left to the carrier. It takes that over
    // within some ten blocks, but not the quick turns at the bottom of a fade.
    std::complex<double> turning;
    for (size_t l = 0; l < d_slopes.size(); ++l)
        turning += d_slopes[l] * std::conj(d_now.taps[l]);
    const double rate = std::min(0.1 * std::abs(elapsed), 0.5) * turning.imag() / d_usual_energy;
    if (!std::isfinite(rate))
        return;
    carrier.phase.value += rate * (carrier.phase.time - time);
    carrier.phase.slope += rate;
    for (size_t l = 0; l < d_slopes.size(); ++l)
        d_slopes[l] -= std::complex<double>(0, rate) * d_now.taps[l];
}

bool channel_track::learn_pilots(channel_estimate fresh, double time)
{
    fresh.scale(1 / carrier.gain);
    const bool was_misled = stand_still_if_better(fresh, at(time));
    const channel_estimate predicted = at(time);
    const auto common = fresh.match(predicted);
    const double size = std::abs(common), errors = predicted.error + fresh.error;
    const double of_noise = fresh.error / (2 * double(d_slopes.size()) * size);
    const double elapsed = time - carrier.phase.time;
    carrier.phase.advance(time);

    // Decisions cannot tell a quarter turn. Half of one is beyond what the loop would let pass.
    const double alike =
        std::sqrt(predicted.energy() * std::max(fresh.energy() - fresh.error, 0.0));
    const bool is_astray = common.real() < (M_SQRT1_2 - 3 * std::sqrt(of_noise)) * alike;
    const double before = carrier.phase.value;
    if (is_astray)
        carrier.phase.value += std::arg(common);
    else
        carrier.correct_phase(std::arg(common), 1 / (of_noise + phase_of_fading(time)), elapsed);
    fresh.scale(std::polar(1.0, before - carrier.phase.value));

    // Taps that keep their shape and change their size by 1.5 dB or more show a step of the gain.
    const double step = size / predicted.energy();
    const double of_size = square(step - 1) * predicted.energy();
    const double of_shape = fresh.distance(predicted) - of_size;
    if (step > 0 && std::abs(std::log(step)) > 0.17 && of_size > 10 * (errors + of_shape)) {
        carrier.gain *= step;
        fresh.scale(1 / step);
    }
    learn(fresh, time);
    if (fresh.noise_var < 3 * d_now.noise_var)
        d_last_pilots = fresh;

    // A burst on the pilots must not raise the noise for long, and one that is over must not
    // linger.
    double& noise_var = d_now.noise_var;
    if (fresh.noise_var < 0.4 * noise_var)
        noise_var = fresh.noise_var;
    else
        noise_var += 0.3 * (std::min(fresh.noise_var, 2.5 * noise_var) - noise_var);
    return !(is_astray || was_misled);
}

/// Wrong decisions can set the taps moving, which spoils the next decisions too. The pilots show it
/// when they are far more like the last ones than like the prediction.
bool channel_track::stand_still_if_better(const channel_estimate& fresh,
                                          const channel_estimate& predicted)
{
    const double if_still = misfit(fresh, d_last_pilots), if_moving = misfit(fresh, predicted);
    const double noise = fresh.error + d_last_pilots.error, energy = fresh.energy();
    const bool is_far_off = if_moving > 0.1 * energy;
    if (!(if_still < 2 * noise + 0.01 * energy && noise < 0.03 * energy &&
          (is_far_off || predicted.error > 0.1 * energy)))
        return false;
    d_now.taps = d_last_pilots.taps;
    std::fill(d_slopes.begin(), d_slopes.end(), 0);
    d_doubt = { d_last_pilots.error + 0.01 * energy, 0, 0, 0 };
    d_motions = 0;
    return is_far_off;
}

void channel_track::shift(const channel_estimate& before,
                          const channel_estimate& after,
                          size_t taps,
                          double chips,
                          double chips_a_block)
{
    const double energy = pulse_curvature * d_now.energy(), moved = energy * square(chips);
    // Only a slope that was learnt can have taken up the clock's drift.
    d_doubt.slope_var += std::min(energy * square(chips_a_block), motion());

    // Taps that stand still are where the clock has now returned to. Those that move, as they do
    // in fading, have followed the old clock.
    const auto of_before = before.match(d_now), of_after = after.match(d_now);
    const bool has_followed = 100 * motion() > moved || std::norm(of_before) / before.energy() >
                                                            std::norm(of_after) / after.energy();
    d_doubt.value_var += has_followed ? 0.05 * moved : moved;
    if (!has_followed || before.error > 0.1 * before.energy())
        return;
    const coefficients slopes = d_slopes;
    const auto sinc = [](double x) { return x == 0 ? 1 : std::sin(M_PI * x) / (M_PI * x); };
    for (size_t i = 0; i < slopes.size() && std::abs(chips) > 0.05; ++i) {
        d_slopes[i] = 0;
        for (size_t l = 0; l < taps; ++l)
            d_slopes[i] += sinc(double(i % taps) + chips - double(l)) * slopes[i - i % taps + l];
    }
    for (size_t l = 0; l < slopes.size(); ++l)
        d_now.taps[l] += (after.taps[l] - before.taps[l]) / carrier.gain -
                         (d_slopes[l] - slopes[l]) * (carrier.phase.time - d_time + 1);
}

} // namespace gr::blockspread::kernels

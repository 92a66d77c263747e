// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/channel_track.h"

namespace gr::blockspread::kernels {

channel_track::channel_track(channel_estimate start, const ramp_filter& phase)
    : carrier(phase),
      d_now(std::move(start)),
      d_slopes(d_now.taps.size()),
      d_doubt{ d_now.error, 0, 0, 0 },
      d_time(phase.time),
      d_slope_walk(phase.doubt.slope_walk)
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

void channel_track::learn(const channel_estimate& fresh, double time)
{
    const double elapsed = time - d_time, miss = fresh.distance(at(time));
    if (!std::isfinite(miss / fresh.error))
        return;
    d_now = at(time), d_time = time;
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

    const auto [to_value, to_slope] = d_doubt.measure(1 / fresh.error);
    for (size_t l = 0; l < d_slopes.size(); ++l) {
        const auto error = fresh.taps[l] - d_now.taps[l];
        d_now.taps[l] += to_value * error;
        d_slopes[l] += to_slope * error;
    }
    // Fading that bends the taps bends their common phase about as much.
    const double energy = d_now.energy();
    carrier.phase.doubt.slope_walk = d_slope_walk + std::min(d_doubt.slope_walk / energy, 0.01);
    d_motions += std::max(elapsed, 0.0) * std::max(motion() - 2 * d_doubt.slope_var, 0.0);
    d_energies += std::max(elapsed, 0.0) * energy;
}

void channel_track::learn_pilots(channel_estimate fresh, double time)
{
    fresh.scale(1 / carrier.gain);
    const channel_estimate predicted = at(time);
    const auto common = fresh.match(predicted);
    const double size = std::abs(common), errors = predicted.error + fresh.error;
    const double elapsed = time - carrier.phase.time;
    carrier.phase.advance(time);
    carrier.correct_phase(std::arg(common), 2 * double(d_slopes.size()) * size / errors, elapsed);
    fresh.scale(std::polar(1.0, -std::arg(common)));

    // Taps that keep their shape and change their size by 1.5 dB or more show a step of the gain.
    const double step = size / predicted.energy();
    const double of_size = square(step - 1) * predicted.energy();
    const double of_shape = fresh.distance(predicted) - of_size;
    if (step > 0 && std::abs(std::log(step)) > 0.17 && of_size > 10 * (errors + of_shape)) {
        carrier.gain *= step;
        fresh.scale(1 / step);
    }
    learn(fresh, time);

    // A burst on the pilots must not raise the noise for long, and one that is over must not
    // linger.
    double& noise_var = d_now.noise_var;
    if (fresh.noise_var < 0.4 * noise_var)
        noise_var = fresh.noise_var;
    else
        noise_var += 0.3 * (std::min(fresh.noise_var, 2.5 * noise_var) - noise_var);
}

void channel_track::expect_shift(double chips, double chips_a_block)
{
    const double energy = pulse_curvature * d_now.energy();
    d_doubt.value_var += energy * square(chips);
    // Only a slope that was learnt can have taken up the clock's drift.
    d_doubt.slope_var += std::min(energy * square(chips_a_block), motion());
}

} // namespace gr::blockspread::kernels

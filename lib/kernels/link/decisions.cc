// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/decisions.h"

namespace gr::blockspread::kernels {
namespace {

// The phase wanders by this variance a block. Below the least, the loop would be slow to wake;
// beyond the most, no decision could be made anyway.
constexpr double least_walk = 2e-5, most_walk = 0.1;

/// What a block shows without decisions. The fourth power takes the data out of a symbol of any
/// of the modulations, and leaves four times its phase.
struct moments {
    moments(const std::vector<symbol_row>& rows, size_t block_len)
    {
        const auto count = double(rows.size() * block_len);
        for (const auto& row : rows) {
            const double sign = row.how->bits == 1 ? 1 : -1;
            for (size_t k = 0; k < block_len; ++k) {
                const std::complex<double> z = row.symbols[k], squared = z * z;
                energy += std::norm(z) / count;
                fourth += sign / count * squared * squared;
            }
        }
        // In Gaussian noise |z|^8 has the mean 24 energy^4. Noise passes this once in 1,000.
        shows_symbols = std::norm(fourth) * count > 7 * 24 * square(square(energy));
    }

    double energy = 0;
    std::complex<double> fourth;
    bool shows_symbols;
};

} // namespace

sample symbol_loop::image() const
{
    // Left alone until it is four standard deviations from none.
    const bool is_there = std::norm(d_image_sum) > 16 * d_image_weight;
    return is_there ? sample(d_image_sum / d_image_weight) : 0;
}

void symbol_loop::correct_phase(double error, double information, double elapsed)
{
    if (!(information > 0 && std::isfinite(error * information)))
        return;
    ramp_covariance& doubt = phase.doubt;
    const double expected = doubt.value_var + 1 / information, walk = doubt.value_walk;
    const double surprise = square(error) / expected, share = doubt.value_var / expected;
    // The walk settles where errors are as large as the filter expects.
    const double rate = 0.25 * std::sqrt(share / std::max(elapsed, 1.0));
    doubt.value_walk *= 1 + rate * (std::min(surprise, 16.0) - 1);
    if (surprise > 16) { // four standard deviations are no accident: the phase has jumped
        doubt.value_var += square(error);
        doubt.value_walk = std::max(doubt.value_walk, square(error) / (4 * std::max(elapsed, 1.0)));
    }
    doubt.value_walk = std::clamp(doubt.value_walk, least_walk, most_walk);
    // A phase that wanders has misled the estimate of its slope too, the more so early in a frame.
    if (doubt.value_walk > d_highest_walk && doubt.value_walk > walk) {
        doubt.slope_var += 2 * (doubt.value_walk - d_highest_walk) / (std::abs(phase.time) + 1);
        d_highest_walk = doubt.value_walk;
    }
    phase.correct(error, information);
}

block_quality symbol_loop::follow(double time,
                                  double assumed,
                                  double of_fading,
                                  const std::vector<symbol_row>& rows,
                                  size_t block_len)
{
    const double elapsed = time - phase.time;
    phase.advance(time);
    const sample known_image = image();
    const auto undoing = [&](double angle, double amplitude) {
        return correction{ sample(std::polar(1 / amplitude, assumed - angle)), known_image };
    };
    double angle = phase.value;
    evidence seen = weigh(rows, block_len, undoing(angle, gain));
    if (!(seen.misfit < 1e9)) { // nothing in it is of use, and it may have overflowed
        for (const auto& row : rows)
            std::fill_n(row.symbols, block_len, 0);
        const sample turn = undoing(angle, gain).turn;
        return { turn, 1e9, 1, turn };
    }

    const auto count = double(rows.size() * block_len);
    const double expected_noise = count / seen.precision;
    // The misfit has the deviation 1 / sqrt(count), and the expected noise is itself an estimate.
    const double usual_misfit = 1.2 + 4.5 / std::sqrt(count);
    // Noise alone lies this far from the nearest point of the finest constellation here.
    double spacing = INFINITY;
    for (const auto& row : rows)
        spacing = std::min<double>(spacing, square(2 * row.how->unit));
    const double misfit_of_chance = spacing / 6 / expected_noise;

    // A poor fit may be no noise, but a jump of phase or gain that is too far for decisions to
    // pull.
    // So may a phase that wanders by 0.07 radian a block, though in noise the fit hardly shows it.
    const bool is_unsure = phase.doubt.value_var > 0.005;
    if (seen.misfit > usual_misfit || is_unsure) {
        const moments blind(rows, block_len);
        const double near = phase.value - assumed;
        const double blind_angle =
            phase.value + std::remainder(std::arg(blind.fourth) / 4 - near, M_PI / 2);
        const double blind_gain = std::sqrt(blind.energy / (1 + expected_noise));
        const bool can_tell = blind.shows_symbols || usual_misfit < 0.7 * misfit_of_chance;
        const auto take_if_better = [&](double new_angle, double new_gain, double share) {
            const evidence other = weigh(rows, block_len, undoing(new_angle, new_gain));
            const bool is_good = other.misfit < std::max(usual_misfit, 0.6 * misfit_of_chance);
            if (is_good && other.misfit < share * seen.misfit)
                seen = other, angle = new_angle, gain = new_gain;
        };
        if (can_tell)
            take_if_better(blind_angle, gain, is_unsure ? 1 : 0.8);
        // 16-QAM's own energy varies from block to block, so only steps of 1.5 dB or more count.
        // A fall of over 20 dB is a dropout, and what is left of the DC may well look like symbols.
        if (can_tell && blind_gain > 0.1 * gain &&
            square(std::log(blind_gain / gain)) > square(0.17) + 9 * of_fading) {
            take_if_better(phase.value, blind_gain, 0.8);
            take_if_better(blind_angle, blind_gain, 0.8);
        }
        seen = weigh(rows, block_len, undoing(angle, gain)); // the decisions that go with it
    }

    // Wrong decisions hide some of the noise: the more so, the nearer it is to the spacing.
    const auto noise_scale = [&] {
        if (seen.misfit <= usual_misfit)
            return 1.0;
        const double hidden = 1 + std::min(1.7 * (seen.misfit - 1) / misfit_of_chance, 3.0);
        return seen.misfit * hidden;
    };
    // Newton's method, as a large error also spoils the decisions that measure it.
    for (int rounds_left = 2;; --rounds_left) {
        // The squares are the Fisher information, which says how far to trust decisions at any SNR.
        const double information = std::min(seen.slope_squares, 2 * seen.precision);
        if (!(information > 0))
            break;
        const double measured = angle + std::clamp(seen.slope / information, -0.5, 0.5);
        const double of_noise = noise_scale() / information, before = angle;
        symbol_loop updated = *this;
        updated.correct_phase(measured - phase.value, 1 / (of_noise + of_fading), elapsed);
        angle = measured + (updated.phase.value - measured) * of_noise / (of_noise + of_fading);
        if (!rounds_left || square(angle - before) < 0.1 * expected_noise) {
            phase = updated.phase;
            break;
        }
        seen = weigh(rows, block_len, undoing(angle, gain));
    }

    const double scale = noise_scale(), noise = expected_noise * scale;
    // Of the noise that the decisions hide, a tenth is taken to bias them alike.
    const double doubt = seen.doubt + 0.1 * (noise - expected_noise * std::min(seen.misfit, scale));
    const double image_weight = count / (noise + count * square(seen.doubt));
    d_image_sum += image_weight * (std::complex<double>(known_image) + seen.image);
    d_image_weight += image_weight;

    const correction last = undoing(angle, gain);
    correct(rows, block_len, last);
    return { last.turn, scale, scale > 1 ? doubt : seen.doubt, undoing(phase.value, gain).turn };
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/tone_canceller.h"

namespace gr::blockspread::kernels {

tone_canceller::tone_canceller(
    size_t cell, double memory, double frequency, double frequency_error, double power)
    : d_memory(memory),
      d_frequency(frequency),
      d_ramp(cell),
      d_doubt{ power, power * square(frequency_error * double(cell)), 0, 0 }
{
    tabulate();
}

void tone_canceller::tabulate()
{
    const auto step = std::polar(1.0, d_frequency);
    auto value = std::polar(1.0, -d_frequency * double(d_ramp.size() - 1) / 2);
    for (sample& each : d_ramp)
        each = sample(value), value *= step;
    d_tabulated_frequency = d_frequency;
}

void tone_canceller::subtract(sample* cell) const
{
    const sample amplitude(d_amplitude);
    for (size_t n = 0; n < d_ramp.size(); ++n)
        cell[n] -= amplitude * d_ramp[n];
}

void tone_canceller::learn(const sample* cell, sample dc, double power)
{
    const auto size = double(d_ramp.size());
    sample sum = 0;
    for (size_t n = 0; n < d_ramp.size(); ++n)
        sum += (cell[n] - dc) * std::conj(d_ramp[n]);
    const auto error = std::complex<double>(sum) / size;
    // A burst counts at once, and is forgotten when it ends. The signal fills half the band.
    d_power += (std::min(power, 4 * d_power + 1e-300) - d_power) / 16;
    d_power = d_power > 1e-200 ? std::min(d_power, 10 * power) : power;
    const double noise = 2 * (power > 3 * d_power ? power : d_power) / size + 1e-300;

    // Errors that agree for 8 cells, far beyond chance, show a tone that has jumped.
    d_recent += (error - d_recent) / 8.0;
    if (std::norm(d_recent) > 40 * noise / 15)
        d_doubt.value_var = std::max(d_doubt.value_var, 4 * std::norm(d_recent)), d_recent = 0;
    // Errors that agree over the filter's memory ask for a shorter one, and the reverse. The most
    // is what a linewidth of 200 Hz needs at 4 MS/s.
    const double agreement = (error * std::conj(d_lasting)).real() / noise;
    const double least = std::min(noise, 2 * d_power / size) / square(d_memory);
    double& walk = d_doubt.value_walk;
    walk *= 1 + std::clamp(0.5 * agreement - 0.05 * d_gain, -0.5, 0.5);
    // Nor may the notch reach the DC, or it would hold any error in the DC's estimate for ever.
    const double most =
        std::min(0.01 * std::norm(d_amplitude), noise * square(d_frequency * size / 6));
    walk = std::max(std::min(walk, most), least);
    d_doubt.slope_walk = walk * square(d_gain) / 30;

    const auto [to_value, to_slope] = d_doubt.measure(1 / noise);
    d_gain += (to_value - d_gain) / 4;
    d_lasting += d_gain * (error - d_lasting);
    d_amplitude += to_value * error;
    const double turn =
        (error * std::conj(d_amplitude)).imag() / (std::norm(d_amplitude) + d_doubt.value_var);
    d_frequency += std::isfinite(turn) ? to_slope * turn / size : 0;

    const auto step = std::polar(1.0, d_frequency * size);
    d_amplitude *= step, d_recent *= step, d_lasting *= step;
    d_doubt.advance(1);
    if (std::abs(d_frequency - d_tabulated_frequency) * size > 1e-4)
        tabulate();
}

} // namespace gr::blockspread::kernels

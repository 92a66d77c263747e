// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/sampler.h"

namespace gr::blockspread::kernels {

double sampler::position(double chip) const
{
    const double late = delay.at(chip / double(link->chips()) - 0.5);
    return start.origin + double(link->filter.samples_per_chip) * (chip + late);
}

int64_t sampler::needs(size_t blocks) const
{
    const size_t half_pulse = link->filter.samples_per_chip * (pulse_span / 2 + 1);
    return int64_t(std::ceil(position(double(blocks * link->chips())))) + int64_t(half_pulse);
}

double sampler::clock_offset() const
{
    constexpr double most = 1e-3; // half of what the matched filter can take
    return std::clamp(delay.slope / double(link->chips()), -most, most);
}

void sampler::chips(double chip, sample* out, size_t count, double phase, double offset) const
{
    const double first = position(chip), sign = start.is_inverted ? -1 : 1;
    const double step = double(link->filter.samples_per_chip) * (1 + clock_offset());
    for (size_t antenna = 0; antenna < antennas(); ++antenna, out += count) {
        const sample_window& window = *windows[antenna];
        const chip_clock clock{ first - double(window.start()), step,
                                sign * (phase + start.frequency * (first - start.origin)),
                                sign * (start.frequency + offset / step), start.dc[antenna] };
        matched_filter(link->filter, clock, window.data(), window.size(), out, count);
        const float weight = weights.empty() ? 1 : weights[antenna];
        if (start.is_inverted || weight != 1)
            for (size_t i = 0; i < count; ++i)
                out[i] = { weight * out[i].real(), float(sign) * weight * out[i].imag() };
    }
}

void sampler::despread(
    const sample* chips, size_t pitch, const carriers& each, sample* out, size_t blocks) const
{
    std::vector<sample*> rows(link->users());
    for (size_t antenna = 0; antenna < antennas(); ++antenna, chips += pitch) {
        for (auto& row : rows)
            row = std::exchange(out, out + blocks * link->samples());
        if (link->is_uplink)
            link->despread(chips, each, rows.data(), blocks);
        else
            link->despread.plain(chips, rows.data(), blocks);
    }
}

} // namespace gr::blockspread::kernels

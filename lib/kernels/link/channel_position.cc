// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/channel_position.h"
#include "link/ramp_filter.h"

namespace gr::blockspread::kernels {

/// With H the spectrum of the taps and D that of each tap times its number, the group delay is
/// Re(D / H). The centre is its mean over the band, weighted by |H|^2.
channel_position::channel_position(const link_design& link, const channel_estimate& channel)
    : d_points(link.taps() + 3)
{
    // In radians a chip. Beyond it the pulse aliases, and a delay is no longer a slope of the
    // phase.
    const double edge = M_PI * (1 - 0.6 * link.rolloff);
    const size_t taps = link.taps();
    d_spacing = 2 * edge / double(d_points);
    const auto step = std::polar(1.0, -d_spacing),
               first_delay = std::polar(1.0, edge - d_spacing / 2);
    double energy = 0, moment = 0, middle = 0, width = 0;
    d_spectrum.reserve(channel.taps.size() / taps * d_points);
    for (size_t first = 0; first < channel.taps.size(); first += taps) {
        auto delay = first_delay;
        for (size_t i = 0; i < d_points; ++i, delay *= step) {
            std::complex<double> plain, numbered;
            for (size_t l = taps; l-- > 0;) {
                plain = plain * delay + channel.taps[first + l];
                numbered = numbered * delay + double(l) * channel.taps[first + l];
            }
            const double power = std::norm(d_spectrum.emplace_back(plain));
            energy += power, middle += power * double(i), width += power * double(i * i);
            moment += (numbered * std::conj(plain)).real();
        }
    }
    for (auto& value : d_spectrum)
        value /= std::sqrt(energy);
    d_centre = moment / energy;
    d_error = channel.error * double(d_points) / energy;

    // The Cramer-Rao bound of a delay, from the width of the spectrum. A faint channel does worse.
    const double bandwidth = square(d_spacing) * (width / energy - square(middle / energy));
    const double of_one_tap = d_error / double(channel.taps.size()) * M_PI / edge;
    d_variance = of_one_tap / (2 * bandwidth) * (1 + 4 * d_error);
}

lateness channel_position::since(const channel_position& earlier) const
{
    // A delay leaves the spectrum's size as it is, and tilts its phase.
    coefficients cross(d_points);
    double change = -0.75 * (d_error + earlier.d_error); // noise gives two thirds of that
    for (size_t i = 0; i < d_spectrum.size(); ++i) {
        const auto now = d_spectrum[i], before = earlier.d_spectrum[i];
        cross[i % d_points] += now * std::conj(before);
        change += square(std::sqrt(std::norm(now)) - std::sqrt(std::norm(before)));
    }
    std::complex<double> common;
    double weights = 0, middle = 0;
    for (size_t i = 0; i < d_points; ++i) {
        const double weight = std::sqrt(std::norm(cross[i]));
        common += cross[i], weights += weight, middle += weight * double(i);
    }
    // About the channel's own middle, where the tilt is not mixed up with the carrier's phase.
    double moment = 0, inertia = 0;
    for (size_t i = 0; i < d_points; ++i) {
        const double arm = d_spacing * (double(i) - middle / weights);
        const double weight = std::sqrt(std::norm(cross[i]));
        moment += weight * arm * std::arg(cross[i] * std::conj(common));
        inertia += weight * arm * arm;
    }

    // Once fading has changed the channel, only its centre can be compared. Two draws of a channel
    // that is a chip or two long change by about 0.25, and their centres by up to a chip.
    change = std::max(change, 0.0);
    const double faded = std::min(change / 0.03, 1.0);
    return { (1 - faded) * -moment / inertia + faded * (d_centre - earlier.d_centre),
             d_variance + 4 * change };
}

} // namespace gr::blockspread::kernels

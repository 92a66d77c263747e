// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/channel_position.h"
#include "link/ramp_filter.h"

namespace gr::blockspread::kernels {

/// With H the spectrum of the taps and D that of each tap times its number, the group delay is
/// Re(D / H). The centre is its mean over the band, weighted by |H|^2.
channel_position::channel_position(const channel_estimate& channel, size_t taps, double edge)
{
    const size_t points = taps + 3;
    const auto step = std::polar(1.0, -2 * edge / double(points - 1));
    double energy = 0, moment = 0, second_moment = 0;
    shape.reserve(channel.taps.size() / taps * points);
    for (size_t first = 0; first < channel.taps.size(); first += taps) {
        auto delay = std::polar(1.0, edge);
        for (size_t i = 0; i < points; ++i, delay *= step) {
            std::complex<double> plain, numbered;
            for (size_t l = taps; l-- > 0;) {
                plain = plain * delay + channel.taps[first + l];
                numbered = numbered * delay + double(l) * channel.taps[first + l];
            }
            const double weight = i == 0 || i + 1 == points ? 0.5 : 1;
            energy += shape.emplace_back(weight * std::norm(plain));
            moment += weight * (numbered * std::conj(plain)).real();
            second_moment += weight * std::norm(numbered);
        }
    }
    for (double& size : shape)
        size = std::sqrt(size / energy);
    centre = moment / energy;

    // The share of the energy that one tap's error has, in this part of the band.
    const double noise = channel.error / double(channel.taps.size()) * double(points - 1) / energy;
    const double in_band = noise * M_PI / edge;
    // Noise moves the centre by the channel's own spread, which the band's edges widen by about a
    // chip; and where the signal is faint, by its own centre.
    const double spread = std::max(second_moment / energy - square(centre), 0.0) + 0.5;
    variance = 2 * in_band * spread + square(in_band) * std::pow(double(taps), 3) / 12;
    shape_error = noise * double(channel.taps.size()) / 2;
}

double channel_position::wander_since(const channel_position& earlier) const
{
    double change = -1.5 * (shape_error + earlier.shape_error);
    for (size_t i = 0; i < shape.size(); ++i)
        change += square(shape[i] - earlier.shape[i]);
    // Two draws of a channel that is a chip or two long differ in shape by about 0.25, and their
    // centres by about 0.7 chips.
    return 2 * std::max(change, 0.0);
}

} // namespace gr::blockspread::kernels

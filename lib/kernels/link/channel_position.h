// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/design.h"

namespace gr::blockspread::kernels {

/// A pulse has 1 - pulse_curvature * t^2 of its energy when it is sampled t chips off its peak.
constexpr double pulse_curvature = 3.3;

/// The pulse's tails beyond the guard leave a hundredth of a chip in doubt. This is its square.
constexpr double clock_floor = 1e-4;
/// So many chips change the taps by -35 dB, which is not worth a second estimate.
constexpr double negligible_shift = 0.01;

struct lateness {
    double chips, variance;
};

/// Where a channel lies among its taps. A sample clock that is off moves it steadily.
class channel_position
{
public:
    channel_position(const link_design& link, const channel_estimate& channel);

    /// Of the position, from noise.
    double variance() const { return d_variance; }

    /// The variance leaves out that of `earlier`.
    lateness since(const channel_position& earlier) const;

private:
    size_t d_points;         ///< frequencies for each antenna
    double d_spacing;        ///< between them, in radians a chip
    coefficients d_spectrum; ///< [antenna][frequency], of unit energy
    double d_centre;         ///< of the energy, in chips after the first tap
    double d_error;          ///< of the whole spectrum, from noise
    double d_variance;
};

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/pilots.h"

namespace gr::blockspread::kernels {

/// A pulse has 1 - pulse_curvature * t^2 of its energy when it is sampled t chips off its peak.
constexpr double pulse_curvature = 3.3;

/// Where a channel's energy lies among its taps. A sample clock that is off moves it steadily.
struct channel_position {
    channel_position() = default;
    /// Judged up to `edge` radians a chip. Beyond, the pulse aliases, and a delay is no longer a
    /// slope of the phase.
    channel_position(const channel_estimate& channel, size_t taps, double edge);

    /// The variance that fading since `earlier` adds to the difference between their centres.
    double wander_since(const channel_position& earlier) const;

    double centre = 0;         ///< in chips after the first tap
    double variance = 0;       ///< of the centre, from noise
    std::vector<double> shape; ///< the size at each frequency, with unit energy: no delay moves it
    double shape_error = 0;    ///< from noise
};

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/channel_position.h"
#include "link/decisions.h"

namespace gr::blockspread::kernels {

/// Follows one channel and its carrier through a frame. Time is in blocks.
///
/// Each tap has a value and a slope, and a Kalman filter whose covariance all taps share. It
/// starts by taking the channel for still, and learns from its own errors how fast it fades.
class channel_track
{
public:
    channel_track() = default;
    channel_track(channel_estimate start, const ramp_filter& phase);

    symbol_loop carrier;

    /// Without the carrier's phase and gain.
    channel_estimate at(double time) const;
    const channel_estimate& latest() const { return d_now; }
    /// The energy by which the taps are expected to change in a block.
    double motion() const;
    /// The variance of the phase that fading may add to a block.
    double phase_of_fading(double time) const;
    /// The mean of `motion` so far, over the mean energy.
    double mean_motion() const;

    /// Takes in taps that were measured with the carrier's phase and gain removed, and the noise
    /// that
    /// they leave.
    void learn(channel_estimate fresh, double time);

    /// Takes in what pilots say, which were turned back by the phase that `carrier` predicts.
    /// Unlike decisions, they show the phase and the noise for certain.
    /// Returns false if they show that the decisions have led it astray.
    bool learn_pilots(channel_estimate fresh, double time);

    /// Prepares for a clock that has moved by so many chips, and by so many more each block. The
    /// same pilots gave `before` on the old clock and `after` on the new.
    void shift(const channel_estimate& before,
               const channel_estimate& after,
               size_t taps,
               double chips,
               double chips_a_block);

private:
    bool stand_still_if_better(const channel_estimate& fresh, const channel_estimate& predicted);

    channel_estimate d_now;
    channel_estimate d_last_pilots;
    coefficients d_slopes;
    ramp_covariance d_doubt{};
    double d_time = 0;
    double d_usual_energy = 0;            ///< the peak of the last few dozen blocks
    double d_motions = 0, d_energies = 0; ///< sums over time
};

} // namespace gr::blockspread::kernels

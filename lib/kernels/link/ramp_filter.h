// SPDX-License-Identifier: GPL-3.0-or-later
//
// Kalman filters for what changes at a nearly steady rate: a phase, a delay, a channel's taps.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::blockspread::kernels {

inline double square(double x) { return x * x; }

/// How well a value and its slope are known.
struct ramp_covariance {
    double value_var, slope_var;
    double value_walk, slope_walk; ///< the variance that each gains in unit time
    double covariance = 0;

    double value_var_after(double elapsed) const
    {
        return value_var + elapsed * (2 * covariance + elapsed * slope_var) +
               std::abs(elapsed) * (value_walk + slope_walk * square(elapsed) / 3);
    }

    void advance(double elapsed)
    {
        value_var = value_var_after(elapsed);
        covariance += elapsed * (slope_var + slope_walk * std::abs(elapsed) / 2);
        slope_var += std::abs(elapsed) * slope_walk;
    }

    /// Takes in a measurement of the value. `information` is the inverse of its variance, and may
    /// be 0. Returns the shares of its error that go to the value and to the slope.
    std::pair<double, double> measure(double information)
    {
        const double weight = information / (1 + information * value_var);
        const std::pair gains(weight * value_var, weight * covariance);
        slope_var -= gains.second * covariance;
        covariance -= gains.first * covariance;
        value_var -= gains.first * value_var;
        return gains;
    }
};

struct ramp_filter {
    double time, value, slope;
    ramp_covariance doubt;

    double at(double when) const { return value + slope * (when - time); }

    void advance(double when)
    {
        doubt.advance(when - time);
        value = at(when);
        time = when;
    }

    /// `error` is a measurement less `value`, and `information` the inverse of its variance.
    void correct(double error, double information)
    {
        if (!std::isfinite(error * information))
            return;
        const auto [to_value, to_slope] = doubt.measure(information);
        value += to_value * error;
        slope += to_slope * error;
    }
};

} // namespace gr::blockspread::kernels

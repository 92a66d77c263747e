// SPDX-License-Identifier: GPL-3.0-or-later
//
// What a group of pilots says of a channel, and of the clock and the carrier.

#include "link/link.h"
#include "simd/scratch.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "link/pilots_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {

/// Each row of `solver` and of `model` is `size` real parts, and then as many imaginary ones.
float fit(const float* solver,
          const float* model,
          size_t count,
          const sample* in,
          size_t size,
          sample* taps)
{
    thread_local scratch memory;
    float* const parts = memory.floats(2 * size);
    const auto row = [size](auto d, const float* re) BLOCKSPREAD_LAMBDA {
        return cvec<decltype(d)>{ hn::LoadU(d, re), hn::LoadU(d, re + size) };
    };
    for_each_strip(full(), size, [&](auto d, size_t n) HWY_ATTR {
        const auto x = load_samples(d, in + n);
        hn::StoreU(x.re, d, parts + n);
        hn::StoreU(x.im, d, parts + size + n);
    });

    for (size_t l = 0; l < count; ++l, solver += 2 * size) {
        sample tap;
        cover(full(), 0, size, [&](auto d, size_t n, size_t end) BLOCKSPREAD_LAMBDA {
            auto of_re = zero(d), of_im = zero(d); // four sums hide the latency
            for (; n < end; n += lanes<decltype(d)>) {
                const auto w = row(d, solver + n), x = row(d, parts + n);
                of_re = { hn::MulAdd(w.re, x.re, of_re.re), hn::MulAdd(w.re, x.im, of_re.im) };
                of_im = { hn::NegMulAdd(w.im, x.im, of_im.re), hn::MulAdd(w.im, x.re, of_im.im) };
            }
            const auto sum = plus(of_re, of_im);
            tap += sample(total(d, sum.re), total(d, sum.im));
        });
        taps[l] = tap;
    }

    float energy = 0;
    cover(full(), 0, size, [&](auto d, size_t n, size_t end) HWY_ATTR {
        auto sum = hn::Zero(d);
        for (; n < end; n += lanes<decltype(d)>) {
            auto fitted = zero(d);
            for (size_t l = 0; l < count; ++l)
                fitted = plus(fitted, times(taps[l], row(d, model + 2 * l * size + n)));
            const auto rest = minus(row(d, parts + n), fitted);
            sum = hn::MulAdd(rest.re, rest.re, hn::MulAdd(rest.im, rest.im, sum));
        }
        energy += total(d, sum);
    });
    return energy;
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(fit);

void pilot_estimator::operator()(const sample* in, sample* out, double* noise_var) const
{
    const auto fit_channel = HWY_DYNAMIC_DISPATCH(fit);
    for (size_t i = 0; i < channels(); ++i) {
        const size_t matrix = i * taps * 2 * samples;
        noise_var[i] = fit_channel(&solvers[matrix], &models[matrix], taps, in + i * samples,
                                   samples, out + i * taps) /
                       residual[i];
    }
}

std::vector<channel_estimate> pilot_estimator::estimates(const sample* in) const
{
    std::vector<sample> fitted(channels() * taps);
    std::vector<double> noise_var(channels());
    (*this)(in, fitted.data(), noise_var.data());
    double floor = 1e-36; // without noise, rounding errors would stand out
    for (const sample tap : fitted)
        floor += 1e-7 * std::norm(std::complex<double>(tap));
    std::vector<channel_estimate> result(channels());
    for (size_t i = 0; i < channels(); ++i) {
        const sample* const own = &fitted[i * taps];
        const double noise = noise_var[i] + floor;
        result[i] = { { own, own + taps }, error[i] * noise, noise };
    }
    return result;
}

std::complex<double> channel_estimate::match(const channel_estimate& other) const
{
    std::complex<double> sum;
    for (size_t l = 0; l < taps.size(); ++l)
        sum += taps[l] * std::conj(other.taps[l]);
    return sum;
}

double channel_estimate::energy() const
{
    double sum = 0;
    for (const auto& tap : taps)
        sum += std::norm(tap);
    return sum;
}

double channel_estimate::distance(const channel_estimate& other) const
{
    double sum = 0;
    for (size_t l = 0; l < taps.size(); ++l)
        sum += std::norm(taps[l] - other.taps[l]);
    return sum;
}

bool channel_estimate::stands_out(double strictness) const
{
    const auto count = double(taps.size());
    return energy() > error * (1 + strictness * (4 * std::sqrt(count) + 16) / count);
}

lag channel_estimate::lateness(const channel_estimate& fresh, double edge) const
{
    const size_t points = 2 * taps.size() + 2;
    const double spacing = 2 * edge / double(points - 1);
    const auto step = std::polar(1.0, -spacing);
    coefficients cross;
    std::vector<double> powers;
    cross.reserve(points);
    powers.reserve(points);
    std::complex<double> common, delay = std::polar(1.0, edge);
    double power = 0, centre = 0;
    for (size_t i = 0; i < points; ++i, delay *= step) {
        std::complex<double> before, now;
        for (size_t l = taps.size(); l-- > 0;) {
            before = before * delay + taps[l];
            now = now * delay + fresh.taps[l];
        }
        common += cross.emplace_back(now * std::conj(before));
        power += powers.emplace_back(std::sqrt(std::norm(cross[i])));
        centre += powers[i] * double(i);
    }
    // The slope of the phase about the channel's own centre, where it is not mixed up with
    // the carrier's phase.
    double moment = 0, curvature = 0;
    for (size_t i = 0; i < points; ++i) {
        const double arm = spacing * (double(i) - centre / power);
        moment += powers[i] * arm * std::arg(cross[i] * std::conj(common));
        curvature += powers[i] * arm * arm;
    }
    const double noise = error + fresh.error + 1e-4 * fresh.energy();
    return { -moment / curvature, 0.7 * curvature / noise };
}

void channel_estimate::learn(const channel_estimate& fresh, drift& carrier)
{
    const auto common = fresh.match(*this);
    const double angle = std::arg(common), size = std::sqrt(std::norm(common));
    carrier.correct(angle, 2 * double(taps.size()) * size / (error + fresh.error));

    // A Kalman filter, which takes any change beyond what noise explains for fading.
    const double change = energy() + fresh.energy() - 2 * size;
    const double doubt = std::max(error, change - 1.5 * fresh.error);
    const double gain = doubt / (doubt + fresh.error);
    const auto back = std::polar(1.0, -angle);
    for (size_t l = 0; l < taps.size(); ++l)
        taps[l] += gain * (fresh.taps[l] * back - taps[l]);
    error = gain * fresh.error;
    noise_var += 0.3 * (fresh.noise_var - noise_var);
}

} // namespace gr::blockspread::kernels
#endif

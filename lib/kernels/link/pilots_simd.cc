// SPDX-License-Identifier: GPL-3.0-or-later
//
// What known or decided symbols say of a channel.

#include "link/pilots.h"
#include "simd/cache.h"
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
                prefetch(uintptr_t(model + 2 * (l * size + n)));
                const auto w = row(d, solver + n), x = row(d, parts + n);
                of_re = { hn::MulAdd(w.re, x.re, of_re.re), hn::MulAdd(w.re, x.im, of_re.im) };
                of_im = { hn::NegMulAdd(w.im, x.im, of_im.re), hn::MulAdd(w.im, x.re, of_im.im) };
            }
            const auto sum = plus(of_re, of_im);
            tap += sample(total(d, sum.re), total(d, sum.im));
        });
        taps[l] = tap;
    }

    // A row at a time, as rows whose length is a power of two would share a few lines of the cache.
    for (size_t l = 0; l < count; ++l, model += 2 * size) {
        const sample weight = -taps[l];
        cover(full(), 0, size, [=](auto d, size_t n, size_t end) BLOCKSPREAD_LAMBDA {
            for (; n < end; n += lanes<decltype(d)>) {
                const auto rest = mul_add(weight, row(d, model + n), row(d, parts + n));
                hn::StoreU(rest.re, d, parts + n);
                hn::StoreU(rest.im, d, parts + size + n);
            }
        });
    }

    float energy = 0;
    cover(full(), 0, size, [&](auto d, size_t n, size_t end) HWY_ATTR {
        auto sum = hn::Zero(d);
        for (; n < end; n += lanes<decltype(d)>) {
            const auto rest = row(d, parts + n);
            sum = hn::MulAdd(rest.re, rest.re, hn::MulAdd(rest.im, rest.im, sum));
        }
        energy += total(d, sum);
    });
    return energy;
}

float compare_block(const sample* samples,
                    size_t size,
                    sample turn,
                    const sample* symbols,
                    size_t block_len,
                    const std::vector<sample>& taps,
                    sample* gradient)
{
    // Both arrays have a margin, which holds zeros or, for a cyclic block, its other end.
    const size_t order = taps.size() - 1, pitch = block_len + 2 * order;
    const bool is_cyclic = size < block_len + order;
    thread_local scratch memory;
    float *const sent = memory.floats(4 * pitch), *const rest = sent + 2 * pitch;
    const auto at = [pitch](auto d, const float* re) BLOCKSPREAD_LAMBDA {
        return cvec<decltype(d)>{ hn::LoadU(d, re), hn::LoadU(d, re + pitch) };
    };
    for (size_t l = 0; l < order; ++l) {
        const sample before = is_cyclic ? symbols[block_len - order + l] : 0;
        sent[l] = before.real(), sent[pitch + l] = before.imag();
        sent[order + block_len + l] = sent[pitch + order + block_len + l] = 0;
    }
    for_each_strip(full(), block_len, [&](auto d, size_t k) HWY_ATTR {
        const auto s = load_samples(d, symbols + k);
        hn::StoreU(s.re, d, sent + order + k);
        hn::StoreU(s.im, d, sent + pitch + order + k);
    });

    float energy = 0;
    cover(full(), 0, size, [&](auto d, size_t j, size_t end) HWY_ATTR {
        auto sum = hn::Zero(d);
        for (; j < end; j += lanes<decltype(d)>) {
            auto r = times(turn, load_samples(d, samples + j));
            for (size_t l = 0; l <= order; ++l)
                r = minus(r, times(taps[l], at(d, sent + order + j - l)));
            hn::StoreU(r.re, d, rest + j);
            hn::StoreU(r.im, d, rest + pitch + j);
            sum = hn::MulAdd(r.re, r.re, hn::MulAdd(r.im, r.im, sum));
        }
        energy += total(d, sum);
    });
    for (size_t l = 0; l < order && is_cyclic; ++l)
        rest[size + l] = rest[l], rest[pitch + size + l] = rest[pitch + l];

    for (size_t l = 0; l <= order; ++l) {
        gradient[l] = 0;
        cover(full(), 0, block_len, [&](auto d, size_t k, size_t end) BLOCKSPREAD_LAMBDA {
            auto sum = zero(d);
            for (; k < end; k += lanes<decltype(d)>)
                sum = correlate(at(d, rest + k + l), at(d, sent + order + k), sum);
            gradient[l] += sample(total(d, sum.re), total(d, sum.im));
        });
    }
    return energy;
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(fit);
HWY_EXPORT(compare_block);

float compare(const sample* samples,
              size_t size,
              sample turn,
              const sample* symbols,
              size_t block_len,
              const std::vector<sample>& taps,
              sample* gradient)
{
    const auto on_this_target = HWY_DYNAMIC_DISPATCH(compare_block);
    return on_this_target(samples, size, turn, symbols, block_len, taps, gradient);
}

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

std::vector<channel_estimate> pilot_estimator::estimates(const sample* in, size_t antennas) const
{
    std::vector<sample> fitted(channels() * taps);
    std::vector<double> noise_var(channels());
    std::vector<channel_estimate> result(channels());
    double energy = 0;
    for (size_t antenna = 0; antenna < antennas; ++antenna) {
        (*this)(in + antenna * channels() * samples, fitted.data(), noise_var.data());
        for (size_t i = 0; i < channels(); ++i) {
            result[i].taps.insert(result[i].taps.end(), &fitted[i * taps],
                                  &fitted[i * taps] + taps);
            result[i].noise_var += noise_var[i] / double(antennas);
        }
        for (const sample tap : fitted)
            energy += std::norm(std::complex<double>(tap));
    }
    for (size_t i = 0; i < channels(); ++i) {
        // Without noise, the rounding errors of single precision would stand out.
        result[i].noise_var += 1e-36 + 1e-7 * energy;
        result[i].error = error[i] * result[i].noise_var * double(antennas);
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

} // namespace gr::blockspread::kernels
#endif

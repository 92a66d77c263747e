// SPDX-License-Identifier: GPL-3.0-or-later
//
// Despreading for users whose carriers differ.

#include "spreading/offsets.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "spreading/offsets_simd.cc"
#include <hwy/foreach_target.h>

#include "simd/sums-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::blockspread::kernels::HWY_NAMESPACE {
namespace {

using wide = hn::ScalableTag<double>;

/// A complex matrix whose rows are whole vectors, with real and imaginary parts apart.
class matrix
{
public:
    matrix(size_t rows, size_t columns)
        : d_pitch(hwy::RoundUpTo(columns, lanes<wide>)), d_parts(2 * rows * d_pitch)
    {
    }

    size_t pitch() const { return d_pitch; }
    std::complex<double> at(size_t row, size_t column) const
    {
        return { d_parts[2 * row * d_pitch + column], d_parts[(2 * row + 1) * d_pitch + column] };
    }
    void set(size_t row, size_t column, std::complex<double> value)
    {
        d_parts[2 * row * d_pitch + column] = value.real();
        d_parts[(2 * row + 1) * d_pitch + column] = value.imag();
    }
    HWY_INLINE cvec<wide> load(size_t row, size_t column) const
    {
        const double* const re = &d_parts[2 * row * d_pitch + column];
        return { hn::LoadU(wide(), re), hn::LoadU(wide(), re + d_pitch) };
    }
    HWY_INLINE void store(size_t row, size_t column, cvec<wide> value)
    {
        double* const re = &d_parts[2 * row * d_pitch + column];
        hn::StoreU(value.re, wide(), re);
        hn::StoreU(value.im, wide(), re + d_pitch);
    }

private:
    size_t d_pitch;
    std::vector<double> d_parts;
};

/// Gauss and Jordan's elimination, which a positive definite square can do without pivoting.
/// The columns to the right of the square end up multiplied by its inverse.
void eliminate(matrix& a, size_t rows)
{
    constexpr size_t n = lanes<wide>;
    coefficients factors(rows);
    for (size_t pivot = 0; pivot < rows; ++pivot) {
        const std::complex<double> inverse = 1 / a.at(pivot, pivot).real();
        for (size_t row = 0; row < rows; ++row)
            factors[row] = -a.at(row, pivot);
        for (size_t column = (pivot + 1) / n * n; column < a.pitch(); column += n) {
            const auto scaled = times(inverse, a.load(pivot, column));
            for (size_t row = 0; row < rows; ++row)
                a.store(row, column, mul_add(factors[row], scaled, a.load(row, column)));
            a.store(pivot, column, scaled);
        }
    }
}

} // namespace

/// The rows of the pseudo-inverse that belong to the first `wanted` codes, one after the
/// other. Code i is codes[i][r] * exp(j r turns[i]).
std::vector<sample> invert_codes(const std::vector<const coefficients*>& codes,
                                 const std::vector<double>& turns,
                                 size_t wanted)
{
    // Keeps the weights finite where offsets make two codes alike, and otherwise leaves
    // interference at -120 dB.
    constexpr double loading = 1e-6;
    const size_t count = codes.size(), length = codes[0]->size();
    matrix turned(length, count);
    const size_t right = turned.pitch();
    matrix system(count, right + length); // C^H C + loading, and to its right C^H
    for (size_t i = 0; i < count; ++i) {
        std::complex<double> turn = 1, step = std::polar(1.0, turns[i]);
        for (size_t r = 0; r < length; ++r, turn *= step) {
            const auto chip = (*codes[i])[r] * turn;
            turned.set(r, i, chip);
            system.set(i, right + r, std::conj(chip));
        }
    }
    for (size_t i = 0; i < count; ++i) {
        for (size_t j = 0; j < count; j += lanes<wide>) {
            auto sum = zero(wide());
            for (size_t r = 0; r < length; ++r)
                sum = mul_add(system.at(i, right + r), turned.load(r, j), sum);
            system.store(i, j, sum);
        }
        system.set(i, i, system.at(i, i) + loading);
    }
    eliminate(system, count);

    std::vector<sample> weights(wanted * length);
    for (size_t i = 0; i < wanted; ++i)
        for (size_t r = 0; r < length; ++r)
            weights[i * length + r] = sample(system.at(i, right + r));
    return weights;
}

/// Removes a carrier from one user's despread blocks.
void turn_back(sample* samples,
               size_t blocks,
               const std::vector<double>& places,
               double block_chips,
               user_carrier carrier)
{
    // Each turn follows from one a few samples earlier, so that their products overlap.
    constexpr size_t apart = 4;
    thread_local coefficients turns;
    thread_local std::vector<float> parts;
    const size_t size = places.size();
    turns.resize(size);
    parts.resize(2 * size);
    std::complex<double>* const turn = turns.data();
    float *const re = parts.data(), *const im = re + size;
    const auto step = std::polar(1.0, -carrier.offset), stride = step * step * (step * step);
    for (size_t j = 0; j < size; ++j) {
        if (j >= apart && places[j] == places[j - apart] + apart)
            turn[j] = turn[j - apart] * stride;
        else if (j > 0 && places[j] == places[j - 1] + 1)
            turn[j] = turn[j - 1] * step;
        else
            turn[j] = std::polar(1.0, -carrier.phase - carrier.offset * places[j]);
        re[j] = float(turn[j].real()), im[j] = float(turn[j].imag());
    }
    const auto block_step = blocks > 1 ? std::polar(1.0, -carrier.offset * block_chips) : 1;
    std::complex<double> since = 1;
    for (size_t block = 0; block < blocks; ++block, since *= block_step, samples += size) {
        const sample start(since);
        cover(full(), 0, size, [=](auto d, size_t j, size_t end) BLOCKSPREAD_LAMBDA {
            for (; j < end; j += lanes<decltype(d)>) {
                const cvec<decltype(d)> within{ hn::LoadU(d, re + j), hn::LoadU(d, im + j) };
                store_samples(samples + j,
                              product(load_samples(d, samples + j), times(start, within)));
            }
        });
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(invert_codes);
HWY_EXPORT(turn_back);

namespace {

/// For the users who are present, of whom there are `count`.
despreader
tuned(const offset_despreader& self, const std::vector<user_carrier>& carriers, size_t count)
{
    std::vector<correlator> correlators;
    for (const auto& each : self.copies) {
        std::vector<const coefficients*> codes;
        std::vector<double> turns;
        for (size_t i = 0; i < each.codes.size(); ++i) {
            if (const auto& carrier = carriers[i % carriers.size()]; carrier.present) {
                codes.push_back(&each.codes[i]);
                turns.push_back(carrier.offset * double(self.stride));
            }
        }
        correlators.push_back({ each.first_chip, each.first_sample, each.width, codes[0]->size(),
                                HWY_DYNAMIC_DISPATCH(invert_codes)(codes, turns, count) });
    }
    const auto shape = self.plain.shape();
    return { { shape.chips, shape.samples, self.stride }, count, std::move(correlators) };
}

} // namespace

void offset_despreader::operator()(const sample* chips,
                                   const std::vector<user_carrier>& carriers,
                                   sample* out,
                                   size_t blocks) const
{
    const size_t pitch = blocks * places.size();
    std::vector<sample*> rows;
    for (size_t user = 0; user < carriers.size(); ++user) {
        if (carriers[user].present || copies.empty())
            rows.push_back(out + user * pitch);
        else
            std::fill_n(out + user * pitch, pitch, 0);
    }
    if (rows.empty())
        return;
    (copies.empty() ? plain : tuned(*this, carriers, rows.size()))(chips, rows.data(), blocks);
    const auto turn = HWY_DYNAMIC_DISPATCH(turn_back);
    for (size_t user = 0; user < carriers.size(); ++user)
        turn(out + user * pitch, blocks, places, double(plain.shape().chips), carriers[user]);
}

} // namespace gr::blockspread::kernels
#endif

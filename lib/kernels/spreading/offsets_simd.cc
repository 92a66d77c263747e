// SPDX-License-Identifier: GPL-3.0-or-later
//
// Despreading for users whose carriers differ.

#include "require.h"
#include "spreading/offsets.h"

#include <optional>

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

/// The rows of the pseudo-inverse that belong to the `wanted` codes, one after the
/// other. Code i is codes[i][r] * exp(j r turns[i]).
std::vector<sample> invert_codes(const std::vector<const coefficients*>& codes,
                                 const std::vector<double>& turns,
                                 const std::vector<size_t>& wanted)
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

    std::vector<sample> weights(wanted.size() * length);
    for (size_t i = 0; i < wanted.size(); ++i)
        for (size_t r = 0; r < length; ++r)
            weights[i * length + r] = sample(system.at(wanted[i], right + r));
    return weights;
}

/// Removes a carrier from one user's despread blocks. starts[block] undoes it at the first chip.
void turn_back(sample* samples,
               const std::vector<sample>& starts,
               const std::vector<double>& places,
               double offset)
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
    const auto step = std::polar(1.0, -offset), stride = step * step * (step * step);
    for (size_t j = 0; j < size; ++j) {
        if (j >= apart && places[j] == places[j - apart] + apart)
            turn[j] = turn[j - apart] * stride;
        else if (j > 0 && places[j] == places[j - 1] + 1)
            turn[j] = turn[j - 1] * step;
        else
            turn[j] = std::polar(1.0, -offset * places[j]);
        re[j] = float(turn[j].real()), im[j] = float(turn[j].imag());
    }
    for (const sample start : starts) {
        cover(full(), 0, size, [=](auto d, size_t j, size_t end) BLOCKSPREAD_LAMBDA {
            for (; j < end; j += lanes<decltype(d)>) {
                const cvec<decltype(d)> within{ hn::LoadU(d, re + j), hn::LoadU(d, im + j) };
                store_samples(samples + j,
                              product(load_samples(d, samples + j), times(start, within)));
            }
        });
        samples += size;
    }
}

} // namespace gr::blockspread::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::blockspread::kernels {

HWY_EXPORT(invert_codes);
HWY_EXPORT(turn_back);

namespace {

bool is_present(const carriers& each, size_t user) { return each.gains[user] != sample(); }

/// For the wanted users who are present.
despreader tuned(const offset_despreader& self, const carriers& each)
{
    std::vector<size_t> rank(self.users), wanted; // among those who are present
    for (size_t user = 1; user < self.users; ++user)
        rank[user] = rank[user - 1] + is_present(each, user - 1);
    for (const size_t user : self.wanted)
        if (is_present(each, user))
            wanted.push_back(rank[user]);

    std::vector<correlator> correlators;
    for (const auto& part : self.copies) {
        std::vector<const coefficients*> codes;
        std::vector<double> turns;
        for (size_t i = 0; i < part.codes.size(); ++i) {
            if (is_present(each, i % self.users)) {
                codes.push_back(&part.codes[i]);
                turns.push_back(each.offsets[i % self.users] * double(self.stride));
            }
        }
        correlators.push_back({ part.first_chip, part.first_sample, part.width, codes[0]->size(),
                                HWY_DYNAMIC_DISPATCH(invert_codes)(codes, turns, wanted) });
    }
    const auto shape = self.plain.shape();
    return { { shape.chips, shape.samples, self.stride }, wanted.size(), std::move(correlators) };
}

/// Inverting takes long, and neighbouring calls mostly have the same offsets.
const despreader& tuned_or_last(const offset_despreader& self, const carriers& each)
{
    struct memory {
        despreader plain;            ///< which tells the despreaders apart
        std::vector<double> offsets; ///< infinite for those who are absent
        despreader tuned;
    };
    thread_local std::optional<memory> last;
    std::vector<double> offsets = each.offsets;
    for (size_t user = 0; user < self.users; ++user)
        offsets[user] = is_present(each, user) ? offsets[user] : INFINITY;
    if (!last || &plan_of(last->plain) != &plan_of(self.plain) || last->offsets != offsets)
        last = memory{ self.plain, std::move(offsets), tuned(self, each) };
    return last->tuned;
}

} // namespace

void offset_despreader::check(const carriers& each) const
{
    require(each.offsets.size() == users && !each.gains.empty() && each.gains.size() % users == 0,
            "there are ", each.offsets.size(), " offsets and ", each.gains.size(),
            " gains; each of ", users, " users needs an offset, and a gain for each block");
    for (const double offset : each.offsets)
        require(std::isfinite(offset), "an offset is ", offset, "; it must be finite");
    for (const sample gain : each.gains)
        require(std::isfinite(std::abs(gain)), "a gain is ", gain, "; it must be finite");
}

void offset_despreader::operator()(const sample* chips,
                                   const carriers& each,
                                   sample* const* out,
                                   size_t blocks,
                                   size_t skipped) const
{
    std::vector<sample*> rows;
    for (size_t i = 0; i < wanted.size(); ++i)
        if (is_present(each, wanted[i]) || copies.empty())
            rows.push_back(out[i]);
    if (!rows.empty())
        (copies.empty() ? plain : tuned_or_last(*this, each))(chips, rows.data(), blocks);

    const size_t last = each.gains.size() / users - 1;
    std::vector<sample> starts(blocks);
    for (size_t i = 0; i < wanted.size(); ++i) {
        const size_t user = wanted[i];
        if (!is_present(each, user)) {
            std::fill_n(out[i], blocks * places.size(), 0);
            continue;
        }
        const double turn = each.offsets[user] * double(plain.shape().chips);
        for (size_t b = 0; b < blocks; ++b) {
            const size_t row = std::min(skipped + b, last), beyond = skipped + b - row;
            std::complex<double> gain = each.gains[row * users + user];
            if (beyond)
                gain *= std::polar(1.0, turn * double(beyond));
            starts[b] = sample(1.0 / gain);
        }
        HWY_DYNAMIC_DISPATCH(turn_back)(out[i], starts, places, each.offsets[user]);
    }
}

} // namespace gr::blockspread::kernels
#endif

// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft_plan.h"

#include <algorithm>

namespace gr::blockspread::kernels {
namespace {

std::vector<size_t> powers_of_a_generator(size_t prime)
{
    std::vector<size_t> powers;
    for (size_t base = 2; powers.size() != prime - 1; ++base) {
        powers = { 1 };
        for (size_t power = base; power != 1; power = power * base % prime)
            powers.push_back(power);
    }
    return powers;
}

rader_plan design_rader(size_t prime, size_t widest)
{
    const size_t size = prime - 1;
    rader_plan plan{ fft_plan(size, widest), powers_of_a_generator(prime), {} };
    coefficients sequence, roots;
    for (size_t i = 0; i < size; ++i) {
        sequence.push_back(root_of_unity(plan.order[(size - i) % size], prime));
        roots.push_back(root_of_unity(i, size));
    }
    for (size_t bin = 0; bin < size; ++bin) {
        std::complex<double> sum;
        for (size_t i = 0, power = 0; i < size; ++i) {
            sum += sequence[i] * roots[power];
            power += power + bin >= size ? bin - size : bin;
        }
        plan.spectrum.emplace_back(sum / double(size));
    }
    return plan;
}

} // namespace

fft_plan::fft_plan(size_t size, size_t widest)
{
    for (size_t i = 0; i < size; ++i)
        roots.emplace_back(root_of_unity(i, size));
    size_t parts = 1;
    const auto divides = [&](size_t radix) { return parts < size && size / parts % radix == 0; };
    for (const size_t radix : unrolled_radices)
        for (; divides(radix) && (radix % 2 || radix <= widest); parts *= radix)
            passes.push_back({ radix, size / radix, parts, nullptr });
    for (size_t prime = 2; parts < size; ++prime)
        for (; divides(prime); parts *= prime)
            passes.push_back({ prime, size / prime, parts,
                               std::make_shared<rader_plan>(design_rader(prime, widest)) });
}

size_t fft_plan::room() const
{
    size_t nested = 0;
    for (const auto& each : passes)
        if (each.rader)
            nested = std::max(nested, 2 * each.radix + each.rader->fft.room());
    return 2 * size() + nested;
}

size_t fft_plan::cost() const
{
    size_t sum = 0;
    for (const auto& each : passes)
        sum += each.rader ? 2 * each.rader->fft.cost() + 3 : 1 + each.radix / 4;
    return sum;
}

} // namespace gr::blockspread::kernels

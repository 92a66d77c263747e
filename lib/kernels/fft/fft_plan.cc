// SPDX-License-Identifier: GPL-3.0-or-later
#include "fft/fft_plan.h"

#include <algorithm>

namespace gr::blockspread::kernels {
namespace {

std::vector<uint32_t> powers_of_a_generator(size_t prime)
{
    std::vector<uint32_t> powers;
    for (size_t base = 2; powers.size() != prime - 1; ++base) {
        powers = { 1 };
        for (size_t power = base; power != 1; power = power * base % prime)
            powers.push_back(uint32_t(power));
    }
    return powers;
}

rader_plan design_rader(size_t prime)
{
    const size_t size = prime - 1;
    rader_plan plan{ fft_plan(size, rader_plan::widest), powers_of_a_generator(prime), {}, {} };
    plan.bin_rows = plan.fft.in_order;
    plan.bin_rows[0] = uint32_t(size);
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

size_t cost_of(const fft_plan::pass& pass)
{
    return pass.rader ? 2 * pass.rader->fft.cost() + 1 : 1 + pass.radix / 4;
}

fft_plan::pass design_prime_pass(size_t prime, size_t span, size_t parts)
{
    fft_plan::pass direct{ prime, span, parts, {}, {} }, by_rader = direct;
    by_rader.rader = std::make_shared<rader_plan>(design_rader(prime));
    if (prime > largest_direct_radix || cost_of(by_rader) < cost_of(direct))
        return by_rader;
    for (size_t row = 1; row <= prime / 2; ++row)
        for (size_t column = 1; column <= prime / 2; ++column)
            direct.matrix.emplace_back(root_of_unity(row * column, prime));
    return direct;
}

} // namespace

fft_plan::fft_plan(size_t size, size_t widest)
{
    for (size_t i = 0; i < size; ++i) {
        roots.emplace_back(root_of_unity(i, size));
        in_order.push_back(uint32_t(i));
    }
    size_t parts = 1;
    const auto divides = [&](size_t radix) { return parts < size && size / parts % radix == 0; };
    for (const size_t radix : unrolled_radices)
        for (; divides(radix) && radix <= widest; parts *= radix)
            passes.push_back({ radix, size / radix, parts, {}, {} });
    for (size_t prime = 2; parts < size; ++prime)
        for (; divides(prime); parts *= prime)
            passes.push_back(design_prime_pass(prime, size / prime, parts));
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
        sum += cost_of(each);
    return sum;
}

} // namespace gr::blockspread::kernels

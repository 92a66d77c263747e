// SPDX-License-Identifier: GPL-3.0-or-later
//
// Despreading for users whose carriers differ.

#include "banded.h"
#include "link.h"

namespace gr::blockspread::kernels {

std::vector<sample> offset_weights(coefficients codes, const std::vector<double>& turns)
{
    // Keeps the weights finite where offsets make two codes alike, and otherwise leaves
    // interference at -120 dB.
    constexpr double loading = 1e-6;
    const size_t count = turns.size(), length = codes.size() / count;
    banded_matrix gram(count, count - 1);
    for (size_t i = 0; i < count; ++i) {
        std::complex<double> turn = 1, step = std::polar(1.0, turns[i]);
        for (size_t r = 0; r < length; ++r, turn *= step)
            codes[i * length + r] *= turn;
        for (size_t j = 0; j <= i; ++j) {
            std::complex<double> sum = i == j ? loading : 0;
            for (size_t r = 0; r < length; ++r)
                sum += std::conj(codes[i * length + r]) * codes[j * length + r];
            gram(i, j) = sum;
        }
    }

    const banded_ldl ldl(std::move(gram));
    std::vector<sample> weights(codes.size());
    coefficients column(count);
    for (size_t r = 0; r < length; ++r) {
        for (size_t i = 0; i < count; ++i)
            column[i] = std::conj(codes[i * length + r]);
        ldl.solve(column);
        for (size_t i = 0; i < count; ++i)
            weights[i * length + r] = sample(column[i]);
    }
    return weights;
}

void turn_back(sample* samples,
               size_t blocks,
               const std::vector<double>& places,
               double block_chips,
               double phase,
               double offset)
{
    std::vector<sample> within(places.size());
    const auto step = std::polar(1.0, -offset), block_step = std::polar(1.0, -offset * block_chips);
    std::complex<double> turn;
    for (size_t j = 0; j < places.size(); ++j) {
        const bool follows = j > 0 && places[j] == places[j - 1] + 1;
        turn = follows ? turn * step : std::polar(1.0, -offset * places[j]);
        within[j] = sample(turn);
    }
    turn = std::polar(1.0, -phase);
    for (size_t block = 0; block < blocks; ++block, turn *= block_step, samples += within.size())
        for (size_t j = 0; j < within.size(); ++j)
            samples[j] *= sample(turn) * within[j];
}

} // namespace gr::blockspread::kernels

// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/blocks_in_work.h"
#include "link/window.h"

#include <numeric>

namespace gr::blockspread::kernels {

blocks_in_work::blocks_in_work(const link_design& of, size_t inputs, size_t from, size_t blocks)
    : link(of),
      antennas(inputs),
      first(from),
      count(blocks),
      quality(count * link.channels(), { 1, 1, 0, 1 }),
      is_known(count * link.users())
{
    thread_local scratch memory[4];
    chips = scratch_samples(memory[0], antennas * count * link.chips());
    samples = scratch_samples(memory[1], antennas * link.users() * count * link.samples());
    symbols = scratch_samples(memory[2], symbols_at(link.users(), 0));
    decisions = scratch_samples(memory[3], symbols_at(link.users(), 0));
}

void blocks_in_work::remove_means()
{
    const size_t size = link.chips();
    for (sample* block = chips; block < chips + antennas * count * size; block += size) {
        const sample mean = std::reduce(block, block + size) / float(size);
        std::for_each(block, block + size, [mean](sample& chip) { chip -= mean; });
    }
}

void blocks_in_work::remove_leakage(const std::vector<channel_estimate>& channels)
{
    const size_t size = link.chips();
    for (size_t i = 0; i < antennas * count; ++i) {
        const sample constant(leakage(i / count, i % count, channels).first);
        std::for_each_n(chips + i * size, size, [constant](sample& chip) { chip -= constant; });
    }
}

double blocks_in_work::leakage_over_noise(const std::vector<channel_estimate>& channels) const
{
    double sum = 0;
    for (size_t antenna = 0; antenna < antennas; ++antenna) {
        std::complex<double> weighted;
        double weights = 1e-300;
        for (size_t block = 0; block < count; ++block) {
            const auto [constant, weight] = leakage(antenna, block, channels);
            weighted += weight * constant, weights += weight;
        }
        sum += std::norm(weighted) / weights;
    }
    return sum / double(antennas);
}

std::pair<std::complex<double>, double> blocks_in_work::leakage(
    size_t antenna, size_t block, const std::vector<channel_estimate>& channels) const
{
    const size_t size = link.samples();
    std::complex<double> sum;
    double weights = 0;
    for (const auto& [user, response] : link.leakage) {
        if (!is_known[block * link.users() + user])
            continue;
        const size_t number = link.channel_of(user), at = block * link.channels() + number;
        const channel_estimate& channel = channels[number];
        const sample *const heard = samples_of(antenna, user, block), *const sent =
                                                                          decisions +
                                                                          symbols_at(user, block);
        sample own = 0;
        float energy = 0;
        for (size_t j = 0; j < size; ++j)
            own += heard[j] * std::conj(response[j]), energy += std::norm(response[j]);
        std::complex<double> rest = own * quality[at].turn;
        for (size_t l = 0; l < link.taps(); ++l) {
            sample delayed = 0;
            for (size_t k = 0; k < link.block_len(); ++k)
                delayed += sent[k] * std::conj(response[k + l < size ? k + l : k + l - size]);
            rest -= channel.taps[antenna * link.taps() + l] * std::complex<double>(delayed);
        }
        // A downlink's carrier was removed from the chips, and an uplink's only after them.
        const auto factor = std::complex<double>(quality[at].turn) *
                            std::polar(1.0, link.is_uplink ? -assumed[at] : 0);
        // Leakage that is 40 dB below the signal does no harm.
        const double noise = channel.noise_var + 1e-4 * channel.energy();
        sum += std::conj(factor) * rest / noise;
        weights += std::norm(factor) * energy / noise;
    }
    const bool is_sound = weights > 0 && std::isfinite(std::norm(sum / weights));
    return { is_sound ? sum / weights : 0, is_sound ? weights : 0 };
}

} // namespace gr::blockspread::kernels
